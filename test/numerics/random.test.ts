import { expect } from "chai";
import { InputError } from "#core";
import { meanAndStd, RandomStream, type RandomKey } from "#numerics";

const COUNT = 100_000;
const draw = (next: () => number) => Float64Array.from({ length: COUNT }, next);
const first = (...keys: RandomKey[]) => new RandomStream(...keys).uniform();

describe("RandomStream", () => {
  it("follows from its keys alone, whatever the order of a data ID or the type of a number", () => {
    expect(first(1, { a: 1, b: "x" })).to.equal(first(1n, { b: "x", a: 1n }));
    expect(new Set([first(1), first("1"), first(2), first(1, 2), first(12), first({ a: 1 })]).size).to.equal(
      6,
    );
  });

  it("uniform numbers fill their range evenly", () => {
    const random = new RandomStream("uniform");
    const { mean, std } = meanAndStd(draw(() => random.uniform(2, 8)));
    expect(mean).to.be.closeTo(5, 0.02);
    expect(std).to.be.closeTo(6 / Math.sqrt(12), 0.01);
  });

  it("normal numbers have the right width and tails", () => {
    const random = new RandomStream("normal");
    const values = draw(() => random.normal(1, 2));
    expect(meanAndStd(values).std).to.be.closeTo(2, 0.015);
    expect(values.filter((value) => value > 5).length / COUNT).to.be.closeTo(0.02275, 0.0015);
  });

  for (const mean of [0.05, 3, 9.9, 10, 47.5]) {
    it(`Poisson counts of mean ${mean} pass a χ² test`, () => {
      const random = new RandomStream("poisson", mean);
      const seen = new Uint32Array(200);
      for (const count of draw(() => random.poisson(mean))) seen[count]!++;
      let [chiSquared, bins] = [0, 0];
      for (let k = 0, expected = COUNT * Math.exp(-mean); k < 200; expected *= mean / ++k) {
        if (expected < 10) continue;
        chiSquared += (seen[k]! - expected) ** 2 / expected;
        bins++;
      }
      expect(chiSquared).to.be.below(bins + 4 * Math.sqrt(2 * bins));
    });
  }

  it("a huge Poisson mean keeps its variance, and a negative one is refused", () => {
    const random = new RandomStream("huge");
    expect(meanAndStd(draw(() => random.poisson(1e10))).std).to.be.closeTo(1e5, 1e3);
    expect(() => random.poisson(-1)).to.throw(InputError, "-1");
  });

  it("a shuffle gives every order equally often", () => {
    const random = new RandomStream("shuffle");
    const counts = new Map<string, number>();
    for (let i = 0; i < 6000; i++) {
      const order = random.shuffled("abc").join("");
      counts.set(order, (counts.get(order) ?? 0) + 1);
    }
    expect(counts.size).to.equal(6);
    for (const count of counts.values()) expect(count).to.be.closeTo(1000, 120);
  });
});
