import { spawnSync } from "node:child_process";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setImmediate } from "node:timers/promises";
import { expect } from "chai";
import {
  copyAtomically,
  LARGE_FILE_BYTES,
  limitConcurrency,
  mapConcurrently,
  runChore,
  writeAtomically,
} from "#core";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";

describe("whole files", () => {
  for (const [where, size] of [
    ["this thread", 300_001],
    ["another thread", LARGE_FILE_BYTES + 1],
  ] as const) {
    it(`are written, hashed and copied with a new head in ${where}`, async function () {
      const folder = temporaryFolder();
      const [source, copy] = [join(folder, "source"), join(folder, "new/copy")];
      const bytes = Buffer.alloc(size, "0123456");
      const pieces = Array.from({ length: Math.ceil(size / 1e6) }, (_, i) =>
        bytes.subarray(1e6 * i, 1e6 * (i + 1)),
      );
      const written = await writeAtomically(source, pieces);
      const copied = await copyAtomically(source, copy, { head: Buffer.from("head") });

      expect(await runChore({ kind: "hash", source })).to.eql(written);
      expect(readFileSync(source).equals(bytes)).to.equal(true);
      expect(readFileSync(copy).equals(bytes.fill("head", 0, 4))).to.equal(true);
      const failure = await rejectionOf(runChore({ kind: "clone", source, target: copy }));
      expect(failure).to.include({ code: "EEXIST", syscall: "open" });

      const { error, stdout } = spawnSync("sha256sum", [source, copy], { encoding: "utf8" });
      if (error) this.skip();
      expect([written, copied]).to.eql(stdout.match(/^\w+/gm)!.map((checksum) => ({ checksum, size })));
    });
  }

  it("a copy that is refused leaves nothing", async () => {
    const folder = temporaryFolder({ a: "abc" });
    const check = () => Promise.reject(new Error("refused"));
    await rejectionOf(copyAtomically(join(folder, "a"), join(folder, "b"), { check }));
    expect(readdirSync(folder)).to.eql(["a"]);
  });
});

describe("concurrency", () => {
  function counter() {
    const count = { now: 0, most: 0, begun: 0 };
    async function work(turns: number) {
      count.begun++;
      count.most = Math.max(count.most, ++count.now);
      for (let turn = 0; turn < Math.abs(turns); turn++) await setImmediate();
      count.now--;
      if (turns < 0) throw new Error("negative");
      return 2 * turns;
    }
    return { count, work };
  }

  it("keeps to its limit, and results to their order", async () => {
    const { count, work } = counter();
    expect(await mapConcurrently([5, 1, 3, 1, 2], 3, work)).to.eql([10, 2, 6, 2, 4]);
    expect(count.most).to.equal(3);
  });

  it("starts nothing after a failure, and lets what has begun end first", async () => {
    const { count, work } = counter();
    await rejectionOf(mapConcurrently([5, -1, 1, 1], 2, work));
    expect(count).to.include({ begun: 2, now: 0 });
  });

  it("frees the place of work that fails", async () => {
    const { count, work } = counter();
    const inTurn = limitConcurrency(2);
    await Promise.allSettled([-1, -2, 1, 1, 1].map((turns) => inTurn(() => work(turns))));
    expect(count).to.include({ begun: 5, most: 2 });
  });
});
