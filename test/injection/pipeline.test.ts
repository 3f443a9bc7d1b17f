import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Butler, Executor, Pipeline, runPipeline, type DataId, type RunPipelineOptions } from "skytask";
import { Exposure, Image, Table } from "#image";
import { CoaddInjectTask, ExposureInjectTask, VisitInjectTask, VisitSummary } from "#injection";
import { readExposure, readTable, writeExposure } from "#io";
import { simulateStarField } from "#photometry";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { blank, logger, MAG_1000, momentsOf } from "./support.js";

describe("the injection pipeline", () => {
  const { exposure } = simulateStarField({ width: 200, stars: 15, minSeparation: 20, fluxRange: [2e4, 1e5] });
  const folder = temporaryFolder({
    "fakes.csv": "x,y,mag,source_type,stamp\n50.2,60.7,14,Star,\n120,140,15,Stamp,dot.fits\n",
  });
  const at = (name: string) => join(folder, name);
  const catalog = { type: "injection_catalog", path: at("fakes.csv") };
  const writeStamp = (side: number) =>
    writeExposure(at("dot.fits"), new Exposure({ image: Image.filled({ width: side, height: side }, 1) }));
  const runWithStamps = async (options: RunPipelineOptions) =>
    runPipeline(
      (await Pipeline.fromFile("injection")).addConfigOverride("inject", "stampPrefix", `${folder}/`),
      { logger, ...options },
    );

  before(async () => {
    await writeExposure(at("a.fits"), exposure);
    await writeExposure(at("b.fits"), exposure);
    await writeExposure(at("a&b.fits"), exposure.with({ wcs: undefined }));
    await writeStamp(1);
  });

  it("draws its own stars, on an image without a WCS too, and reports on them", async () => {
    const { files, failed, report } = await runPipeline("injection", {
      files: [at("a&b.fits")],
      out: at("own"),
      logger,
    });
    expect(failed).to.equal(0);
    const [recovery, completeness] = await Promise.all(
      ["recovery", "completeness"].map((type) => readTable(files.get(type)![0]!)),
    );
    expect(completeness!.numbers("injected").reduce((sum, count) => sum + count))
      .to.equal(recovery!.length)
      .and.be.above(30);
    expect((await readExposure(files.get("injected_calibrated_image")![0]!)).header.get("INJECTED")).to.equal(
      "calibrated_image",
    );
    expect(readFileSync(report!, "utf8"))
      .to.include("Before and after, on a&#38;b.fits")
      .and.include("Share recovered")
      .and.include("Δmag");
  });

  it("gives the same pixels with any number of jobs, and each image noise of its own", async () => {
    const pixelsWith = async (jobs: number) => {
      const { files } = await runWithStamps({
        files: [at("a.fits"), at("b.fits"), catalog],
        out: at(`j${jobs}`),
        jobs,
        heapLimit: jobs > 1 ? 2000 : undefined,
      });
      return Promise.all(
        files
          .get("injected_calibrated_image")!
          .map(async (path) => Buffer.from((await readExposure(path)).image.pixels.buffer)),
      );
    };
    const [[a, b], [threadedA, threadedB]] = [await pixelsWith(1), await pixelsWith(2)];
    expect([a!.equals(threadedA!), b!.equals(threadedB!), a!.equals(b!)]).to.deep.equal([true, true, false]);
  });

  it("injects again when a stamp changes, and only then", async () => {
    const options = { files: [at("a.fits"), catalog], out: at("stamps") };
    await runWithStamps(options);
    expect(await runWithStamps(options)).to.include({ succeeded: 0, reused: 6 });
    await writeStamp(3);
    expect(await runWithStamps(options)).to.include({ succeeded: 4, reused: 2 });
  });
});

describe("injection in a repository", () => {
  const fakes = new Table({ ra: [30], dec: [50], mag: [MAG_1000], band: ["r"] });
  const bare = new Exposure({ image: new Image(40, 40) });
  const external = { externalPsf: true, externalPhotoCalib: true, externalWcs: true, addNoise: false };
  const instrument = "Cam";
  const place = { band: "r", skymap: "sky", tract: 1, patch: 2 };
  let butler: Butler;

  async function store(name: string, storageClass: string, value: unknown, dataId: DataId) {
    await butler.registerDatasetType({ name, dimensions: Object.keys(dataId), storageClass });
    await butler.put(value, name, dataId, { run: "in" });
  }

  /** Runs a pipeline, checks the star on one of its images, and returns the messages of its failures. */
  async function expectInjection(pipeline: Pipeline, name: string, dataId: DataId) {
    const executor = new Executor({ butler, jobs: 1, logger });
    const errors: string[] = [];
    executor.on("quantumEnd", ({ error }) => error && errors.push(error.message));
    await executor.run(pipeline, { input: "in", output: "out" });
    const { total, x, y } = momentsOf(
      (await butler.get<Exposure>(name, dataId, { collections: "out" })).image,
    );
    expect(Math.hypot(total / 1000 - 1, x - 20, y - 20)).to.be.below(1e-4);
    return errors;
  }

  before(async () => {
    const dimensions = [
      { name: "skymap", key: "name" },
      { name: "tract", key: "id", requires: ["skymap"] },
      { name: "patch", key: "id", requires: ["tract"] },
    ] as const;
    butler = await Butler.create(join(temporaryFolder(), "repo"), { dimensions });
    const records = {
      instrument: [{ name: instrument }],
      band: [{ name: "r" }],
      physical_filter: [{ instrument, name: "r1", band: "r" }],
      detector: [1, 2].map((id) => ({ instrument, id })),
      exposure: [{ instrument, id: 70, physical_filter: "r1" }],
      visit: [{ instrument, id: 7, physical_filter: "r1" }],
      visit_definition: [{ instrument, visit: 7, exposure: 70 }],
      skymap: [{ name: "sky" }],
      tract: [{ skymap: "sky", id: 1 }],
      patch: [{ skymap: "sky", tract: 1, id: 2 }],
    };
    for (const [element, rows] of Object.entries(records)) await butler.insertDimensionRecords(element, rows);
    for (const detector of [1, 2])
      await store("preliminary_visit_image", "Exposure", bare, { instrument, visit: 7, detector });
    await store("post_isr_image", "Exposure", bare, { instrument, exposure: 70, detector: 1 });
    await store("deep_coadd_predetection", "Exposure", blank(40), place);
    await store("visit_summary", "VisitSummary", new VisitSummary([[1, blank(40)]]), {
      instrument,
      visit: 7,
    });
    await store("injection_catalog", "Table", fakes, {});
  });
  after(() => butler.close());

  it("takes a visit's calibrations from the detector's row of its summary, which must exist", async () => {
    const pipeline = new Pipeline().addTask("visit", VisitInjectTask, external);
    const errors = await expectInjection(pipeline, "injected_preliminary_visit_image", {
      instrument,
      visit: 7,
      detector: 1,
    });
    expect(errors).to.have.length(1);
    expect(errors[0]).to.include("no row for detector 2");
  });

  it("finds an exposure's summary through its visit", async () => {
    const pipeline = new Pipeline().addTask("exposure", ExposureInjectTask, external);
    expect(
      await expectInjection(pipeline, "injected_post_isr_image", { instrument, exposure: 70, detector: 1 }),
    ).to.be.empty;
  });

  it("runs on coadds, whose dimensions the repository declares", async () => {
    const pipeline = new Pipeline().addTask("coadd", CoaddInjectTask, { addNoise: false });
    expect(await expectInjection(pipeline, "injected_deep_coadd_predetection", place)).to.be.empty;
  });

  it("connects the visit summary only when it is needed, and refuses an image without a calibration", async () => {
    const inputsOf = (pipeline: Pipeline) => pipeline.toGraph().inputs.map(({ name }) => name);
    expect(inputsOf(new Pipeline().addTask("inject", ExposureInjectTask))).to.have.members([
      "post_isr_image",
      "injection_catalog",
    ]);
    expect(inputsOf(new Pipeline().addTask("inject", ExposureInjectTask, { externalWcs: true }))).to.include(
      "visit_summary",
    );
    expect(inputsOf(new Pipeline().addTask("inject", CoaddInjectTask))).to.include("deep_coadd_predetection");
    const alone = new ExposureInjectTask({ logger }).run({ inputExposure: bare, injectionCatalogs: [fakes] });
    expect((await rejectionOf(alone)).message).to.include("no photometric calibration");
  });
});
