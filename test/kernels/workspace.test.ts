import { setImmediate } from "node:timers/promises";
import { runInNewContext } from "node:vm";
import { expect } from "chai";
import { withWorkspace } from "#kernels";

const firstAddress = () => withWorkspace((take) => take(Uint8Array, 1).byteOffset);

describe("a workspace", () => {
  it("lends arrays that do not overlap, however large or nested, and then lends them again", () => {
    const first = firstAddress();
    const arrays = withWorkspace((take) => [
      take(Float64Array, 5),
      take(Uint8Array, 2 ** 27),
      ...withWorkspace((inner) => [
        inner(Int32Array, 7),
        inner(Float32Array, 2 ** 25 + 1),
        inner(Uint8Array, 3),
      ]),
    ]).sort((a, b) => a.byteOffset - b.byteOffset);

    arrays
      .slice(1)
      .forEach((array, i) =>
        expect(array.byteOffset).to.be.at.least(arrays[i]!.byteOffset + arrays[i]!.byteLength + 64),
      );
    expect(firstAddress()).to.equal(first);
  });

  it("refuses to lend what an inner one would take back", () => {
    expect(() => withWorkspace((take) => withWorkspace(() => take(Uint8Array, 1)))).to.throw("innermost");
  });

  it("is given back after a timeout", async () => {
    const first = firstAddress();
    const hang = () =>
      withWorkspace((take) => {
        for (take(Uint8Array, 100); ;);
      });
    expect(() => runInNewContext("hang()", { hang }, { timeout: 20 })).to.throw("timed out");
    await setImmediate();
    expect(firstAddress()).to.equal(first);
  });
});
