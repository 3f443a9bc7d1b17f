import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { expect } from "chai";
import { RandomStream } from "skytask/numerics";
import { skytask, SKYTASK_COMMAND, start, startSkytask, until } from "../support/processes.js";
import { counts, makeSurvey } from "../support/survey.js";

/** The exported results, by path. */
function exportsOf(folder: string) {
  const out = join(folder, "out");
  const paths = readdirSync(out, { recursive: true, encoding: "utf8" })
    .filter((path) => path.includes("/"))
    .sort();
  return paths.map((path) => [path, readFileSync(join(out, path), "utf8")]);
}

describe("a run that is cut off", () => {
  it("resumes after each of 20 kills, redoes nothing that was finished, and ends as an undisturbed run", async () => {
    const flags = ["-c", "scale:padding=100000", "-c", "scale:seconds=0.01", "-j", "1"];
    const calm = await makeSurvey({ visits: 40 });
    await skytask([...calm.command, ...flags]);

    const { command, traced, butler, folder } = await makeSurvey({ visits: 40 });
    const keyOf = (label: string, { visit, detector }: { visit?: unknown; detector?: unknown }) =>
      JSON.stringify([label, visit, detector]);
    const random = new RandomStream("kills");
    const finished = new Set<string>();
    for (let kill = 0; kill < 20; kill++) {
      const before = traced().length;
      const starts = 1 + Math.floor(3 * random.uniform());
      const run = startSkytask([...command, ...flags]);
      await until(() => traced().length >= before + starts, run);
      await setTimeout(20 * random.uniform());
      run.child.kill("SIGKILL");
      await run.ended;

      expect(
        traced()
          .slice(before)
          .map((entry) => keyOf(entry.label, entry))
          .filter((key) => finished.has(key)),
      ).to.eql([]);
      for (const label of ["scale", "sum"]) {
        for (const { dataId } of await butler.queryDatasets(`${label}_metadata`, { collections: "out" }))
          finished.add(keyOf(label, dataId));
      }
    }
    const { status, stdout } = await skytask([...command, ...flags]);
    expect(finished.size).to.be.greaterThan(10);
    expect([status, JSON.parse(stdout)]).to.eql([0, counts(121 - finished.size, finished.size)]);
    expect(exportsOf(folder)).to.have.length(121).and.eql(exportsOf(calm.folder));
    expect(await skytask(["repo", "verify", butler.root])).to.include({ status: 0 });
  });

  for (const jobs of ["1", "2"]) {
    it(`stops at Ctrl-C in the middle of a quantum with -j ${jobs}, and says how to resume`, async () => {
      const { command, traced, closeGate, openGate, values } = await makeSurvey();
      const args = [...command, "-c", "scale:fault=gate", "-c", "scale:faultyValue=21", "-j", jobs];
      closeGate();
      const run = startSkytask(args);
      await until(() => traced().some(({ visit, detector }) => visit === 2 && detector === 1), run);
      run.child.kill("SIGINT");
      const { status, stderr } = await run.ended;
      expect(status).to.equal(130);
      expect(stderr).to.include("run the same command again to resume").and.not.include("    at ");
      openGate();
      expect(JSON.parse((await skytask(args)).stdout).reused).to.be.at.least(2);
      expect(await values("total")).to.eql([124]);
    });
  }

  it("says that a write failed, records no part of it, and resumes", async () => {
    const { command, butler, values } = await makeSurvey({ visits: 1 });
    const args = [...command, "-c", "scale:padding=20000000"];
    // A limit on the size of files fails a write half-way, as a full disk does, and needs no privileges.
    const limited = await start("sh", ["-c", 'ulimit -f 20000; exec "$@"', "sh", ...SKYTASK_COMMAND, ...args])
      .ended;
    expect([limited.status, JSON.parse(limited.stdout)]).to.eql([1, counts(0, 0, 2, 2)]);
    expect(limited.stderr)
      .to.match(/Cannot write .*scaled/)
      .and.not.include("    at ");
    expect(
      readdirSync(butler.root, { recursive: true, withFileTypes: true }).filter(
        (entry) => entry.isFile() && entry.parentPath.includes("datastore"),
      ),
    ).to.eql([]);
    expect((await skytask(args)).status).to.equal(0);
    expect([await values("total"), (await butler.verify()).problems]).to.eql([[42], []]);
  });
});
