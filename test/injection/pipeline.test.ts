import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Butler, Executor, Pipeline, runPipeline, type RunPipelineOptions } from "skytask";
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
  const expectStar = ({ image }: Exposure) => {
    const { total, x, y } = momentsOf(image);
    expect(Math.hypot(total / 1000 - 1, x - 20, y - 20)).to.be.below(1e-4);
  };

  it("takes calibrations from the detector's row of a visit summary, which must exist", async () => {
    const butler = await Butler.create(join(temporaryFolder(), "repo"));
    const instrument = "Cam";
    await butler.insertDimensionRecords("instrument", [{ name: instrument }]);
    await butler.insertDimensionRecords("band", [{ name: "r" }]);
    await butler.insertDimensionRecords("physical_filter", [{ instrument, name: "r1", band: "r" }]);
    await butler.insertDimensionRecords(
      "detector",
      [1, 2].map((id) => ({ instrument, id })),
    );
    await butler.insertDimensionRecords("visit", [{ instrument, id: 7, physical_filter: "r1" }]);
    await butler.registerCollection("in", "RUN");
    await butler.registerDatasetType({
      name: "preliminary_visit_image",
      dimensions: ["visit", "detector"],
      storageClass: "Exposure",
    });
    await butler.registerDatasetType({
      name: "visit_summary",
      dimensions: ["visit"],
      storageClass: "VisitSummary",
    });
    await butler.registerDatasetType({ name: "injection_catalog", dimensions: [], storageClass: "Table" });
    for (const detector of [1, 2])
      await butler.put(bare, "preliminary_visit_image", { instrument, visit: 7, detector }, { run: "in" });
    await butler.put(
      new VisitSummary([[1, blank(40)]]),
      "visit_summary",
      { instrument, visit: 7 },
      { run: "in" },
    );
    await butler.put(fakes, "injection_catalog", {}, { run: "in" });

    const executor = new Executor({ butler, jobs: 1, logger });
    const errors: unknown[] = [];
    executor.on("quantumEnd", ({ error }) => errors.push(error?.message));
    const summary = await executor.run(new Pipeline().addTask("inject", VisitInjectTask, external), {
      input: "in",
      output: "out",
    });
    expect(summary).to.include({ succeeded: 1, failed: 1 });
    expect(errors.join()).to.include("no row for detector 2");
    expectStar(
      (await butler.get(
        "injected_preliminary_visit_image",
        { instrument, visit: 7, detector: 1 },
        { collections: "out" },
      )) as Exposure,
    );
    await butler.close();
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
