import { expect } from "chai";
import {
  EmptyGraphError,
  input,
  jsonStorage,
  metadataStorage,
  MissingPrerequisiteError,
  NoWorkFound,
  prerequisite,
  ScalarError,
  Timespan,
  type DeferredDataset,
  type LogRecord,
  type Quantum,
  type QuantumContext,
  type TaskMetadata,
} from "skytask";
import { exposureStorage, imageStorage } from "skytask/datasets";
import { Exposure, Image } from "skytask/image";
import { rejectionOf } from "../support/errors.js";
import { makeBench, pipelineOf, reads, wired, writes } from "./wiring.js";

const FRAME = ["visit", "detector"];
const gather = (dimensions: string[], from: string, inputDimensions: string[], options = {}) =>
  wired(
    dimensions,
    { parts: reads(from, { dimensions: inputDimensions, multiple: true, ...options }), all: writes("all") },
    ({ parts }: { parts: string[] }) => ({ all: parts.join(" ") }),
  );
const copy = (dimensions: string[], from: string, to: string) =>
  wired(dimensions, { value: reads(from), copy: writes(to) }, ({ value }) => ({ copy: value }));

describe("quanta", () => {
  const GATHERS = [
    ["per visit over detectors", ["visit"], ["1-0 1-1", "2-0 2-1", "3-0 3-1"]],
    ["per band over visits", ["band", "detector"], ["1-0 3-0", "1-1 3-1", "2-0", "2-1"]],
    ["once over everything", [], ["1-0 1-1 2-0 2-1 3-0 3-1"]],
  ] as const;
  for (const [kind, dimensions, expected] of GATHERS) {
    it(`gather ${kind}, sorted by data ID`, async () => {
      const { fill, run, values } = await makeBench({ exposures: 3 });
      await fill("raw", FRAME);
      await run(pipelineOf({ gather: gather([...dimensions], "raw", FRAME) }));
      expect(await values("all")).to.have.members(expected);
    });
  }

  it("fan out, through a finer task or a multiple output", async () => {
    const { fill, run, values } = await makeBench();
    await fill("plan", ["visit"]);
    const finer = wired(
      FRAME,
      { plan: reads("plan", { dimensions: ["visit"] }), copy: writes("copy") },
      ({ plan }) => ({ copy: plan }),
    );
    const split = wired(
      ["visit"],
      { plan: reads("plan"), parts: writes("part", { dimensions: FRAME, multiple: true }) },
      () => ({ parts: ["a", null] }),
    );
    await run(pipelineOf({ finer, split }));
    expect([await values("copy"), await values("part")]).to.eql([
      ["1", "1", "2", "2"],
      ["a", "a"],
    ]);
  });

  it("join exposures to their visits", async () => {
    const { fill, run, values } = await makeBench();
    await fill("raw", ["exposure"]);
    await run(pipelineOf({ gather: gather(["visit"], "raw", ["exposure"]) }));
    expect(await values("all")).to.eql(["1", "2"]);
  });

  it("are removed only for the tasks that need a missing input, and for their descendants", async () => {
    const { fill, run } = await makeBench();
    await fill("raw", ["visit"]);
    await fill("extra", ["visit"], "visit = 2");
    const join = wired(["visit"], { a: reads("a"), extra: reads("extra"), b: writes("b") }, () => ({ b: 1 }));
    const { tasks } = await run(
      pipelineOf({ first: copy(["visit"], "raw", "a"), join, last: copy(["visit"], "b", "c") }),
    );
    expect(tasks.map(({ succeeded }) => succeeded)).to.eql([2, 1, 1]);
  });

  it("get undefined or [] for an absent optional input, and are dropped below a minimum", async () => {
    const { fill, run, values } = await makeBench();
    await fill("raw", FRAME, "visit = 1 OR detector = 0");
    const members = {
      raw: reads("raw"),
      one: reads("none", { minimum: 0 }),
      many: reads("nothing", { minimum: 0, multiple: true }),
      seen: writes("seen"),
    };
    const look = wired(FRAME, members, ({ one, many }) => ({ seen: [typeof one, many] }));
    await run(pipelineOf({ look, gather: gather(["visit"], "raw", FRAME, { minimum: 2 }) }));
    expect([(await values("seen"))[0], await values("all")]).to.eql([["undefined", []], ["1-0 1-1"]]);
  });

  it("refuse a second dataset on a connection that is not multiple", async () => {
    const { fill, run } = await makeBench();
    await fill("raw", FRAME);
    const error = await rejectionOf(
      run(pipelineOf({ one: wired(["visit"], { raw: reads("raw", { dimensions: FRAME }) }) })),
    );
    expect(error).to.be.instanceOf(ScalarError).with.property("message").that.includes("connections.raw");
  });

  it("take the calibration that was valid at their visit, and refuse to go without", async () => {
    const { butler, fill, run, values } = await makeBench({ detectors: 1 });
    await fill("raw", FRAME);
    await butler.registerDatasetType({
      name: "bias",
      dimensions: ["detector"],
      storageClass: "Json",
      isCalibration: true,
    });
    await butler.registerCollection("calib", "CALIBRATION");
    const bias = prerequisite({
      name: "bias",
      storageClass: jsonStorage,
      dimensions: ["detector"],
      isCalibration: true,
    });
    const pipeline = pipelineOf({
      isr: wired(FRAME, { raw: reads("raw"), bias, used: writes("used") }, ({ bias: used }) => ({ used })),
    });
    const change = ((await butler.queryDimensionRecords("visit"))[1]!.timespan as Timespan).nsec[0];
    const certify = async (name: string, span: Timespan) =>
      butler.certify(
        "calib",
        [await butler.put(name, "bias", { instrument: "MockCam", detector: 0 }, { run: name })],
        span,
      );

    await certify("early", new Timespan(null, change));
    expect(await rejectionOf(run(pipeline, { input: ["in", "calib"] }))).to.be.instanceOf(
      MissingPrerequisiteError,
    );
    await certify("late", new Timespan(change, null));
    await run(pipeline, { input: ["in", "calib"] });
    expect(await values("used")).to.eql(["early", "late"]);
  });

  it("read components, sections through a handle, and another task's metadata", async () => {
    const { fill, run, values } = await makeBench({ exposures: 1 });
    await fill("raw", ["visit"]);
    const image = new Image(3, 2, Float32Array.of(0, 1, 2, 3, 4, 5));
    const make = wired(
      ["visit"],
      { raw: reads("raw"), frame: writes("frame", { storageClass: exposureStorage }) },
      () => ({ frame: new Exposure({ image }) }),
    );
    const members = {
      pixels: input({ name: "frame.image", storageClass: imageStorage }),
      handle: input({ name: "frame", storageClass: exposureStorage, deferLoad: true }),
      metadata: input({ name: "make_metadata", storageClass: metadataStorage }),
      seen: writes("seen"),
    };
    const look = wired(
      ["visit"],
      members,
      async ({
        pixels,
        handle,
        metadata,
      }: {
        pixels: Image;
        handle: DeferredDataset<Exposure>;
        metadata: TaskMetadata;
      }) => {
        const section = await handle.get({
          component: "image",
          parameters: { bbox: { x0: 1, y0: 1, width: 2, height: 1 } },
        });
        return { seen: [pixels.width, [...section.pixels], handle.dataId.visit, metadata.has("make")] };
      },
    );
    await run(pipelineOf({ look, make }));
    expect(await values("seen")).to.eql([[3, [4, 5], 1, true]]);
  });

  it("can be trimmed or dropped by adjustQuantum", async () => {
    const { fill, run, values } = await makeBench();
    await fill("raw", FRAME);
    class Picky extends gather(["visit"], "raw", FRAME) {
      override adjustQuantum({ dataId, inputs }: Quantum) {
        if (dataId.visit === 1) throw new NoWorkFound();
        return { inputs: { parts: inputs.parts!.slice(1) } };
      }
    }
    expect(await run(pipelineOf({ picky: Picky }))).to.include({ succeeded: 1 });
    expect(await values("all")).to.eql(["2-1"]);
  });

  it("fail on a foreign ref or an array of the wrong length, and then record no output", async () => {
    const { butler, fill, run, values } = await makeBench({ exposures: 1 });
    await fill("raw", ["visit"]);
    await fill("secret", ["visit"]);
    const [foreign] = await butler.queryDatasets("secret", { collections: "in" });
    class Nosy extends copy(["visit"], "raw", "a") {
      override async runQuantum(context: QuantumContext) {
        await context.put(1, context.quantum.outputs.copy![0]);
        await context.get(foreign);
      }
    }
    const short = wired(
      ["visit"],
      { raw: reads("raw"), parts: writes("part", { dimensions: FRAME, multiple: true }) },
      () => ({ parts: [1] }),
    );
    const { quanta } = await run(pipelineOf({ nosy: Nosy, short }));
    expect(quanta[0]!.error!.message).to.include("not an input of this quantum");
    expect(quanta[1]!.error!.message).to.include("array of 2 values");
    expect(await values("a")).to.eql([]);
  });

  it("warn of a misspelt output", async () => {
    const { fill, run } = await makeBench({ exposures: 1 });
    await fill("raw", ["visit"]);
    const { warnings } = await run(
      pipelineOf({
        slip: wired(["visit"], { raw: reads("raw"), summary: writes("a") }, () => ({ sumary: 1 })),
      }),
    );
    expect(warnings[0]!.message).to.match(/"sumary".*"summary"/);
  });

  it("send Node's own warnings to their log", async () => {
    const { fill, run, values } = await makeBench({ exposures: 1 });
    await fill("raw", ["visit"]);
    await run(
      pipelineOf({
        old: wired(["visit"], { raw: reads("raw") }, () =>
          process.emitWarning("Use the new one.", "DeprecationWarning"),
        ),
      }),
    );
    expect((await values<LogRecord[]>("old_log")).flat().map(({ msg }) => msg)).to.eql([
      "DeprecationWarning: Use the new one.",
    ]);
  });
});

describe("an empty graph", () => {
  const CAUSES = [
    ["a dataset type that the repository lacks", "rwa", {}, /"rwa".*"raw"/],
    ["a collection that has none of the type", "raw", { input: "other" }, /"raw".*other/],
    [
      "the where term that leaves nothing",
      "raw",
      { where: "visit = 1 AND detector = 7" },
      /condition "detector = 7".*have detector 0, 1/,
    ],
  ] as const;
  for (const [cause, type, options, message] of CAUSES) {
    it(`names ${cause}`, async () => {
      const { butler, fill, run } = await makeBench();
      await fill("raw", FRAME);
      await butler.registerCollection("other", "RUN");
      const error = await rejectionOf(run(pipelineOf({ copy: copy(FRAME, type, "a") }), options));
      expect(error).to.be.instanceOf(EmptyGraphError);
      expect(error.message).to.match(message);
    });
  }

  it("names an instrument that has no data, and inputs that never meet", async () => {
    const { fill, run } = await makeBench();
    await fill("left", ["visit"], "visit = 1");
    await fill("right", ["visit"], "visit = 2");
    const pipeline = pipelineOf({ join: wired(["visit"], { left: reads("left"), right: reads("right") }) });
    expect((await rejectionOf(run(pipeline))).message).to.match(/"right".*"left"|"left".*"right"/);
    const elsewhere = pipelineOf({ copy: copy(["visit"], "left", "a") });
    elsewhere.instrument = "HSC";
    expect((await rejectionOf(run(elsewhere))).message).to.include("HSC");
  });
});
