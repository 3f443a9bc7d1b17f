import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { runPipeline } from "skytask";
import { InputError } from "#core";
import { Exposure, GaussianPsf, Image, MoffatPsf, PhotoCalib, Table, type Point } from "#image";
import { readTable, writeExposure } from "#io";
import { median, RandomStream } from "#numerics";
import {
  AperturePhotometryTask,
  DeblendTask,
  DetectSourcesTask,
  ForcedPhotometryTask,
  MeasureSourcesTask,
  PsfFluxTask,
  simulateStarField,
  SourceFlag,
  subtractBackground,
} from "#photometry";
import { temporaryFolder } from "../support/files.js";
import { logger, rowsOf } from "./support.js";

const SIGMA = 1.5;
const filled = (side: number, value: number) => Image.filled({ width: side, height: side }, value);

/** A calibrated image of Gaussians, with a variance of 1. */
function gaussians(stars: (Point & { flux: number; a?: number })[], noise = 0) {
  const random = new RandomStream("gaussians");
  const pixels = Float32Array.from({ length: 81 * 81 }, (_, i) =>
    stars.reduce(
      (sum, { x, y, flux, a = SIGMA }) => {
        const radiusSquared = (((i % 81) - x) / a) ** 2 + ((Math.floor(i / 81) - y) / SIGMA) ** 2;
        return sum + (flux / (2 * Math.PI * a * SIGMA)) * Math.exp(-radiusSquared / 2);
      },
      random.normal(0, noise),
    ),
  );
  return new Exposure({
    image: new Image(81, 81, pixels),
    variance: filled(81, 1),
    psf: new GaussianPsf({ fwhm: 2.35482 * SIGMA }),
    photoCalib: new PhotoCalib({ zeroPoint: 25, calibFluxRadius: 12 }),
  });
}

describe("DetectSourcesTask", () => {
  it("gives a star's significance under the filter, up to the last column", () => {
    const { detections } = new DetectSourcesTask({ logger }).run(
      gaussians([
        { x: 30, y: 40, flux: 100 },
        { x: 80, y: 70, flux: 500 },
      ]),
    );
    const width = 1.1 * SIGMA;
    const peak = 100 / (2 * Math.PI * (SIGMA ** 2 + width ** 2));
    expect(detections.map(({ x, y }) => [Math.round(x / 10), Math.round(y / 10)])).to.deep.equal([
      [3, 4],
      [8, 7],
    ]);
    expect(detections[0]!.significance).to.be.closeTo(peak * 2 * Math.sqrt(Math.PI) * width, 0.1);
  });

  it("does not split a star at a dead column", () => {
    const exposure = gaussians([{ x: 30, y: 40, flux: 1e4 }]);
    for (let y = 0; y < 81; y++) exposure.image.set(30, y, NaN);
    expect(new DetectSourcesTask({ logger }).run(exposure).detections).to.have.length(1);
  });
});

describe("AperturePhotometryTask", () => {
  const task = new AperturePhotometryTask({ config: { radii: [3] }, logger });

  it("has a finite error from the variance alone where there is no gain", () => {
    const [result] = task.run(new Exposure({ image: filled(11, 1), variance: filled(11, 4) }), [
      { x: 5, y: 5 },
    ]);
    expect(result!.errors[0]).to.be.within(9, 2 * Math.sqrt(9 * Math.PI));
  });

  it("gives NaN and a flag where no pixel is valid", () => {
    const [result] = task.run(new Exposure({ image: filled(11, NaN), variance: filled(11, 4) }), [
      { x: 5, y: 5 },
    ]);
    expect([result!.fluxes[0], result!.errors[0], result!.flags & SourceFlag.NO_DATA]).to.deep.equal([
      NaN,
      NaN,
      SourceFlag.NO_DATA,
    ]);
  });

  it("subtracts the sky of an annulus that holds a bad pixel and a star", () => {
    const image = filled(40, 10);
    image.set(27, 20, NaN);
    image.set(13, 20, 5000);
    image.set(20, 20, 110);
    const withSky = new AperturePhotometryTask({ config: { radii: [3], annulus: [6, 9] }, logger });
    const [result] = withSky.run(new Exposure({ image }), [{ x: 20, y: 20 }]);
    expect(result!.sky).to.equal(10);
    expect(result!.fluxes[0]).to.be.closeTo(100, 1e-9);
  });
});

describe("PsfFluxTask", () => {
  const task = new PsfFluxTask({ logger });

  it("shares the light of a chain of overlapping stars, and flags them", () => {
    const stars = [5000, 300, 2000, 800].map((flux, i) => ({ x: 30.2 + 3 * i, y: 40 + 0.4 * i, flux }));
    task.run(gaussians(stars), stars).forEach((fit, i) => {
      expect(fit.flux).to.be.closeTo(stars[i]!.flux, 0.1 * fit.fluxErr);
      expect(fit.flags).to.equal(SourceFlag.BLENDED);
    });
  });

  it("keeps stars that nearly coincide from trading light without end", () => {
    const { exposure, truth } = simulateStarField({ width: 110, stars: 300 });
    const stars = truth.rows() as unknown as (Point & { flux: number })[];
    const image = new Image(
      110,
      110,
      exposure.image.pixels.map((value) => value - 200),
    );
    // The PSF is a little off, as any is.
    const psf = new MoffatPsf({ fwhm: 3.1, halfSize: 20 });
    const fits = task.run(exposure.with({ image, variance: exposure.image, psf }), stars);

    expect(median(fits.map(({ flux }, i) => Math.abs(flux / stars[i]!.flux - 1)))).to.be.below(0.05);
    // However a blend's light is shared, no member has more than all of it or less than none, but for the PSF's 2%.
    for (const fit of fits) {
      const group = stars.filter(({ x, y }) => Math.hypot(x - fit.x, y - fit.y) < 2.5 * psf.fwhm);
      const light = group.reduce((sum, { flux }) => sum + flux, 0);
      expect(fit.flux).to.be.within(-0.02 * light - 5 * fit.fluxErr, 1.02 * light + 5 * fit.fluxErr);
    }
  });

  it("reports only the light within the calibration radius", () => {
    const star = { x: 40.3, y: 40.1, flux: 1000 };
    const exposure = gaussians([star]).with({
      photoCalib: new PhotoCalib({ zeroPoint: 25, calibFluxRadius: 3 }),
    });
    // Summing whole pixels widens a profile by a pixel's own variance.
    expect(task.run(exposure, [star])[0]!.flux).to.be.closeTo(
      1000 * (1 - Math.exp(-9 / 2 / (SIGMA ** 2 + 1 / 12))),
      5,
    );
  });

  it("says what to do without a PSF", () => {
    expect(() => task.run(new Exposure({ image: filled(9, 0) }), [])).to.throw(
      InputError,
      "CalibrateImageTask",
    );
  });
});

describe("DeblendTask", () => {
  it("finds in a crowd all that a search of the whole residual would", () => {
    const { exposure } = simulateStarField({ width: 200, stars: 550 });
    const { subtracted } = subtractBackground(
      exposure.with({ psf: new MoffatPsf({ fwhm: 3.1, halfSize: 20 }) }),
    );
    const [detection, deblend] = [new DetectSourcesTask({ logger }), new DeblendTask({ logger })];
    const { detections } = detection.run(subtracted);
    const everywhere = deblend.run(subtracted, detections, (residual) => detection.run(residual));

    expect(everywhere.length).to.be.above(1.05 * detections.length);
    expect(
      deblend.run(subtracted, detections, (residual, near) => detection.run(residual, undefined, near)),
    ).to.eql(everywhere);
  });
});

describe("MeasureSourcesTask", () => {
  const measure = (exposure: Exposure) =>
    rowsOf(new MeasureSourcesTask({ logger }).run({ exposure }).sources);

  it("splits a pair that has only one peak", () => {
    const rows = measure(
      gaussians(
        [
          { x: 40, y: 40, flux: 9000 },
          { x: 43.5, y: 41, flux: 2500 },
        ],
        1,
      ),
    );
    expect(rows.map(({ x }) => Math.round(2 * x) / 2)).to.deep.equal([40, 43.5]);
    expect(rows[1]!.flux).to.be.closeTo(2500, 75);
  });

  it("measures the axes of an elongated source", () => {
    const task = new MeasureSourcesTask({ config: { doDeblend: false }, logger });
    const [row] = rowsOf(task.run({ exposure: gaussians([{ x: 40, y: 40, flux: 9000, a: 2.2 }]) }).sources);
    expect(Math.hypot(row!.a! - 2.2, row!.b! - SIGMA, row!.theta!)).to.be.below(0.02);
    expect(row!.mag).to.be.closeTo(25 - 2.5 * Math.log10(row!.flux), 1e-12);
  });
});

describe("ForcedPhotometryTask", () => {
  const exposure = gaussians([{ x: 40, y: 40, flux: 1000 }]);
  const targets = new Table({
    name: ["off", "star", "blank", "again"],
    x: [500, 40.5, 15, 40.5],
    y: [3, 40, 15, 40],
  });

  it("keeps every target in its place and order, with its own columns first", () => {
    const { sources } = new ForcedPhotometryTask({ logger }).run({ exposure, targets });
    const [off, star, blank, again] = rowsOf(sources);
    expect(sources.columnNames.slice(0, 3)).to.deep.equal(["name", "target_x", "target_y"]);
    expect([off!.flux, off!.ap_flux_3, off!.flags & SourceFlag.NO_DATA]).to.deep.equal([
      NaN,
      NaN,
      SourceFlag.NO_DATA,
    ]);
    expect([star!.x, again!.flux]).to.deep.equal([40.5, star!.flux]);
    expect(star!.flux).to.be.closeTo(1000, 40);
    expect(blank!.flux).to.be.closeTo(0, 1e-6);
  });

  it("moves them if doRecentroid is set", () => {
    const { sources } = new ForcedPhotometryTask({ config: { doRecentroid: true }, logger }).run({
      exposure,
      targets,
    });
    expect(sources.numbers("x")[1]).to.be.closeTo(40, 0.001);
    expect(sources.numbers("flux")[1]).to.be.closeTo(1000, 0.5);
  });
});

describe("the built-in pipelines", () => {
  const { exposure, truth } = simulateStarField({
    width: 160,
    stars: 12,
    minSeparation: 20,
    fluxRange: [3e4, 1e5],
  });
  const { ra, dec, flux } = rowsOf(truth)[0]!;
  const folder = temporaryFolder({ "targets.csv": `name,RA,Dec\nfirst,${ra},${dec}\n` });
  const image = join(folder, "a&b.fits");
  before(() => writeExposure(image, exposure));

  it("photometry writes the sources, and a report with them and the PSF", async () => {
    const { files, report } = await runPipeline("photometry", {
      files: [image],
      out: join(folder, "all"),
      logger,
    });
    expect(await readTable(files.get("sources")![0]!)).to.have.length(12);
    const page = readFileSync(report!, "utf8");
    expect(page).to.include("a&#38;b.fits, less its sky, with 12 sources").and.include("curve of growth");
  });

  it("forced measures at sky positions", async () => {
    const files = [image, { type: "targets", path: join(folder, "targets.csv") }];
    const result = await runPipeline("forced", { files, out: join(folder, "forced"), logger });
    const sources = await readTable(result.files.get("forced_sources")![0]!);
    expect(sources.numbers("flux")[0]! / flux).to.be.closeTo(0.99, 0.02);
  });
});
