import { expect } from "chai";
import { Pipeline, RunAbortedError } from "skytask";
import { rejectionOf } from "../support/errors.js";
import { until } from "../support/processes.js";
import { counts, countsOf, makeSurvey, surveyPipeline, TASKS } from "../support/survey.js";

describe("the executor in one thread", () => {
  it("blocks only a failure's descendants, and runs a partial gather with a warning", async () => {
    const { run, values } = await makeSurvey();
    const summary = await run(await surveyPipeline("scale:fault=throw"));
    expect(countsOf(summary)).to.eql(counts(5, 0, 1, 1));
    expect(await values("total")).to.eql([82]);
    expect(summary.warnings.map(({ className }) => className)).to.include("PartialInputsWarning");
    expect(summary.quanta.find(({ error }) => error)).to.nested.include({
      "dataId.detector": 1,
      "error.name": "RangeError",
    });
  });

  it("starts nothing after a failure when told to fail fast", async () => {
    const { run } = await makeSurvey();
    expect(countsOf(await run(await surveyPipeline("scale:fault=throw"), { failFast: true }))).to.eql(
      counts(1, 0, 1, 5),
    );
  });

  it("takes NoWorkFound as a success, also downstream where no input is left", async () => {
    const { run, values } = await makeSurvey({ detectors: 1 });
    const pipeline = await surveyPipeline("scale:fault=noWork", "scale:faultyValue=10");
    const summary = await run(pipeline);
    expect(summary.quanta.filter(({ noWork }) => noWork).map(({ label }) => label)).to.eql(["scale", "sum"]);
    expect([countsOf(summary), await values("total")]).to.eql([counts(5), [40]]);
    expect(countsOf(await run(pipeline))).to.eql(counts(0, 5));
  });

  it("tries a failed quantum again", async () => {
    const { run, traced } = await makeSurvey({ visits: 1 });
    expect(countsOf(await run(await surveyPipeline("scale:fault=flaky"), { retries: 1 }))).to.eql(counts(4));
    expect(traced()).to.have.length(5);
  });

  it("finishes one visit's chain before starting the next", async () => {
    const { run, traced } = await makeSurvey({ visits: 3 });
    await run();
    expect(
      traced()
        .map(({ label }) => label)
        .join(" "),
    ).to.equal(`${"scale scale sum ".repeat(3)}total`);
  });

  it("stops at an AbortSignal, and resumes where it was", async () => {
    const { executor, run } = await makeSurvey();
    const controller = new AbortController();
    const stopped = executor({ signal: controller.signal }).on(
      "quantumEnd",
      ({ label }) => label === "sum" && controller.abort(),
    );
    const error = await rejectionOf(stopped.run(await surveyPipeline(), { input: "raw", output: "out" }));
    expect(error).to.be.instanceOf(RunAbortedError).and.nested.include({ "summary.succeeded": 3 });
    expect(countsOf(await run())).to.eql(counts(4, 3));
  });

  it("lets two runs share a repository at once", async () => {
    const { run, values, butler } = await makeSurvey({ visits: 4 });
    const tripled = await surveyPipeline("scale:factor=3");
    const summaries = await Promise.all([run(), run(), run(tripled, { output: "other" })]);
    expect(summaries.map(({ succeeded, reused }) => succeeded + reused)).to.eql([13, 13, 13]);
    expect([await values("total"), await values("total", "other")]).to.eql([[408], [612]]);
    expect((await butler.verify()).problems).to.eql([]);
  });
});

describe("the executor on threads", () => {
  it("gives the same results, and relays logs, warnings, timers and progress with their task and data", async () => {
    const { executor, values, logs, traced } = await makeSurvey();
    const threaded = executor({ jobs: 2 });
    const heard = new Set<string>();
    for (const name of ["warning", "timer", "progress"] as const) {
      threaded.on(name, ({ task, dataId }) =>
        heard.add(`${name} ${task} ${dataId?.visit} ${dataId?.detector}`),
      );
    }
    await threaded.run(await surveyPipeline(), { input: "raw", output: "out" });
    expect([await values("scaled"), await values("total")]).to.eql([[20, 22, 40, 42], [124]]);
    expect(traced().filter(({ isMainThread }) => isMainThread)).to.eql([]);
    expect([...heard]).to.include.members(["warning scale 2 1", "timer scale 1 0", "progress scale 1 1"]);
    expect(logs.find(({ msg }) => msg === "Scaling 21.")).to.nested.include({
      task: "scale",
      "dataId.visit": 2,
    });
  });

  it("keeps a task that cannot multiprocess in the main thread", async () => {
    const { run, traced } = await makeSurvey({ visits: 1 });
    await run(
      new Pipeline().addTask("scale", `${TASKS}#MainThreadScaleTask`).addTask("sum", `${TASKS}#SumTask`),
      { jobs: 2 },
    );
    expect(traced().map(({ isMainThread }) => isMainThread)).to.eql([true, true, false]);
  });

  const FAULTS = [
    ["throw", {}, /Too bright/],
    ["hang", { timeout: 3 }, /stopped after 3 s/],
    ["exit", {}, /process\.exit/],
    ["heap", { heapLimit: 200 }, /ran out of its 200 MB/],
  ] as const;
  for (const [fault, options, message] of FAULTS) {
    it(`fails only the quantum that meets the fault "${fault}"`, async () => {
      const { run, values } = await makeSurvey();
      const summary = await run(await surveyPipeline(`scale:fault=${fault}`), { jobs: 2, ...options });
      expect([countsOf(summary), await values("total")]).to.eql([counts(5, 0, 1, 1), [82]]);
      expect(summary.quanta.find(({ error }) => error)!.error!.message).to.match(message);
    });
  }

  it("stops a busy thread at an AbortSignal", async () => {
    const { run, traced } = await makeSurvey({ visits: 1 });
    const controller = new AbortController();
    const outcome = rejectionOf(
      run(await surveyPipeline("scale:fault=hang"), { jobs: 2, signal: controller.signal }),
    );
    await until(() => traced().some(({ detector }) => detector === 1));
    controller.abort();
    expect(await outcome).to.be.instanceOf(RunAbortedError);
  });
});
