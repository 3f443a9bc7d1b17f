import { expect } from "chai";
import { asOutage } from "../../packages/database/src/outage.js";
import { Batcher } from "../../packages/executor/src/batcher.js";

/** Doubles numbers, and fails a whole batch with the error that `errorFor` gives for it. */
function doubler(errorFor: (items: readonly number[]) => Error | undefined = () => undefined) {
  const batches: (readonly number[])[] = [];
  const batcher = new Batcher<number, number>((items) => {
    batches.push(items);
    const error = errorFor(items);
    return error ? Promise.reject(error) : Promise.resolve((item) => 2 * item);
  });
  const ask = (items: number[]) =>
    Promise.all(items.map((item) => batcher.add(item).catch((error: unknown) => (error as Error).message)));
  return { batches, ask };
}

describe("a batcher", () => {
  it("serves callers in one round trip, each with its own result", async () => {
    const { batches, ask } = doubler();

    expect(await ask([1, 2, 3])).to.deep.equal([2, 4, 6]);
    expect(batches).to.deep.equal([[1, 2, 3]]);
  });

  it("gives an error only to the caller whose item caused it", async () => {
    const { ask } = doubler((items) => (items.includes(2) ? new Error("bad") : undefined));

    expect(await ask([1, 2, 3])).to.deep.equal([2, "bad", 6]);
  });

  it("waits only once for a server that is away", async () => {
    const { batches, ask } = doubler((items) =>
      items.length > 1 ? new Error("bad") : asOutage(new Error("away")),
    );

    expect(await ask([1, 2, 3])).to.deep.equal(["away", "away", "away"]);
    expect(batches).to.deep.equal([[1, 2, 3], [1]]);
  });
});
