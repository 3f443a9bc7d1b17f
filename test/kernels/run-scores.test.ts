import { expect } from "chai";
import { kernels, Scratch } from "#kernels";
import { RandomStream } from "#numerics";

describe("the kernel that scores runs", () => {
  it("adds up differences of running sums, wrapping around as 16-bit integers do", () => {
    const random = new RandomStream(6);
    const [sums, scores] = [new Scratch(Int16Array).reserve(1000), new Scratch(Int16Array).reserve(128)];
    const runs = new Scratch(Int32Array).reserve(8);
    runs.set([0, 5, 7, 8, 301, 420, 600, 872]);
    for (let trial = 0; trial < 50; trial++) {
      sums.set(sums.map(() => random.uniform(-32768, 32768)));
      const expected = new Int16Array(128).map((_, shift) =>
        [0, 2, 4, 6].reduce((sum, at) => sum + sums[shift + runs[at + 1]!]! - sums[shift + runs[at]!]!, 0),
      );
      const greatest = kernels().scoreRuns(sums.byteOffset, runs.byteOffset, 4, scores.byteOffset, 128);
      expect([...scores]).to.deep.equal([...expected]);
      expect(greatest).to.equal(Math.max(...expected));
    }
  });
});
