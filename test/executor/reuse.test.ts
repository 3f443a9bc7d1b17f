import { copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { logStorage, metadataStorage, Pipeline } from "skytask";
import { counts, countsOf, makeSurvey, surveyPipeline, TASKS } from "../support/survey.js";

describe("the executor's reuse of results", () => {
  it("computes everything once, and nothing the second time", async () => {
    const { run, values, traced } = await makeSurvey();
    expect(countsOf(await run())).to.eql(counts(7));
    const again = await run();
    expect(again).to.include({ ...counts(0, 7), run: undefined });
    expect([await values("visit_sum"), await values("total")]).to.eql([[42, 82], [124]]);
    expect(traced()).to.have.length(7);
  });

  it("recomputes what depends on a changed config value, and finds the old results again", async () => {
    const { run, values } = await makeSurvey();
    await run();
    expect(countsOf(await run(await surveyPipeline("sum:bias=1")))).to.eql(counts(3, 4));
    expect(await values("total")).to.eql([126]);
    expect(countsOf(await run())).to.eql(counts(0, 7));
    expect(await values("total")).to.eql([124]);
  });

  it("recomputes what depends on one changed input", async () => {
    const { run, values, butler } = await makeSurvey();
    await run();
    await butler.put({ value: 0 }, "raw", { instrument: "MockCam", visit: 1, detector: 0 }, { run: "fix" });
    expect(countsOf(await run(undefined, { input: ["fix", "raw"] }))).to.eql(counts(3, 4));
    expect(await values("total")).to.eql([104]);
  });

  it("recomputes what depends on a changed dimension record", async () => {
    const { run, butler } = await makeSurvey();
    await run();
    const [visit] = await butler.queryDimensionRecords("visit");
    await butler.insertDimensionRecords("visit", [{ ...visit, exposure_time: 1 }], { update: true });
    expect(countsOf(await run())).to.eql(counts(4, 3));
  });

  it("counts a file in the config by its content, not its name", async () => {
    const { run, values, folder } = await makeSurvey({ visits: 1 });
    const withFile = async (name: string, text: string) => {
      writeFileSync(join(folder, name), text);
      return (await run(await surveyPipeline(`scale:offsetFile=${join(folder, name)}`))).succeeded;
    };
    expect([await withFile("a", "1"), await withFile("b", "1"), await withFile("b", "5")]).to.eql([4, 0, 4]);
    expect(await values("total")).to.eql([52]);
  });

  it("recomputes when a file that the task's module imports changes", async () => {
    const { run, values, folder } = await makeSurvey({ visits: 1 });
    writeFileSync(
      join(folder, "mine.ts"),
      readFileSync(TASKS, "utf8").replace("this.config.bias", "BIAS") + '\nimport { BIAS } from "./bias.js";',
    );
    copyFileSync(TASKS, join(folder, "theirs.ts"));
    const withBias = async (bias: number) => {
      writeFileSync(join(folder, "bias.ts"), `export const BIAS: number = ${bias};`);
      const yaml = "description: d\ntasks:\n  scale: ./theirs.ts#ScaleTask\n  sum: ./mine.ts#SumTask\n";
      return countsOf(await run(await Pipeline.fromString(yaml, join(folder, "p.yaml"))));
    };
    expect([await withBias(1), await withBias(1), await withBias(8)]).to.eql([
      counts(3),
      counts(0, 3),
      counts(1, 2),
    ]);
    expect(await values("visit_sum")).to.eql([50]);
  });

  it("recomputes an output whose file is gone, and everything when forced", async () => {
    const { run, butler } = await makeSurvey();
    const pipeline = await surveyPipeline("scale:padding=100000");
    await run(pipeline);
    const [stored] = await butler.queryStored("scaled", { collections: "out" });
    rmSync(butler.datastore.pathOf(stored!)!);
    expect(countsOf(await run(pipeline))).to.eql(counts(1, 6));
    expect(countsOf(await run(pipeline, { force: true }))).to.eql(counts(7));
  });

  it("keeps the results of other data, and leaves none stale after a failure", async () => {
    const { run, values } = await makeSurvey();
    await run(undefined, { where: "visit = 1" });
    await run(undefined, { where: "visit = 2" });
    expect(await values("visit_sum")).to.eql([42, 82]);
    await run(await surveyPipeline("scale:fault=throw", "scale:factor=1"));
    expect([await values("scaled"), await values("visit_sum")]).to.eql([[10, 20, 21], [41]]);
  });

  it("holds a reused quantum's warnings to the present policy", async () => {
    const { run, traced } = await makeSurvey();
    expect((await run(undefined, { warnings: "ignore" })).warnings).to.eql([
      { task: "scale", className: "OddWarning", count: 2, message: "The value is odd." },
    ]);
    const strict = await run(undefined, { warnings: { OddWarning: "error", OdWarning: "ignore" } });
    expect(strict).to.deep.include({ ...counts(0, 2, 2, 3), unmatchedRules: ["OdWarning"] });
    expect(traced()).to.have.length(7);
  });

  it("forecasts what it would reuse, and changes nothing", async () => {
    const { run, executor, butler } = await makeSurvey();
    await run();
    const before = await butler.queryCollections();
    const tasks = await executor().dryRun(await surveyPipeline("sum:bias=1"), {
      input: "raw",
      output: "out",
    });
    expect(tasks.map(({ quanta }) => quanta.map(({ isReused }) => Number(isReused)).join(""))).to.eql([
      "1111",
      "00",
      "0",
    ]);
    expect(await butler.queryCollections()).to.eql(before);
  });

  it("writes each task's config, and metadata on success only, but a log in any case", async () => {
    const { run, butler } = await makeSurvey({ visits: 1 });
    await run(await surveyPipeline("scale:fault=throw", "sum:saveLogOutput=false"));
    const [collections, good, bad] = [
      "out",
      ...[0, 1].map((detector) => ({ instrument: "MockCam", visit: 1, detector })),
    ] as const;
    expect(await butler.get("scale_config", {}, { collections })).to.nested.include({
      "config.fault": "throw",
    });
    expect(
      (await butler.get("scale_metadata", good!, { collections, storageClass: metadataStorage })).has(
        "scale.runEndUtc",
      ),
    ).to.equal(true);
    expect(await butler.findDataset("scale_metadata", bad!, { collections })).to.equal(null);
    expect(
      (await butler.get("scale_log", bad!, { collections, storageClass: logStorage })).at(-1)!.msg,
    ).to.equal("RangeError: Too bright.");
    expect(await butler.findDatasetType("sum_log")).to.equal(null);
  });
});
