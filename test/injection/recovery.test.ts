import { expect } from "chai";
import { GaussianPsf, PhotoCalib, Table, type Exposure } from "#image";
import { ExposureInjectTask, RecoverInjectedTask, SummarizeRecoveryTask } from "#injection";
import { readExposure } from "#io";
import { median, PointIndex } from "#numerics";
import { CalibrateImageTask, MeasureSourcesTask, simulateStarField } from "#photometry";
import { describeWithReference, referencePath } from "../support/files.js";
import { logger } from "./support.js";

/** The pipeline's steps for one image. `drawnWith` may give the injection a calibration of its own. */
async function recoverOn(
  exposure: Exposure,
  calibFluxRadius = 12,
  drawnWith = (calibrated: Exposure) => calibrated,
) {
  const { calibrated } = await new CalibrateImageTask({ config: { calibFluxRadius }, logger }).run({
    exposure,
  });
  const task = new ExposureInjectTask({ config: { doDrawStars: true }, logger });
  const { outputExposure, outputCatalog: injected } = await task.run({
    inputExposure: drawnWith(calibrated),
  });
  const { psf, photoCalib } = calibrated;
  const measure = (image: Exposure) => new MeasureSourcesTask({ logger }).run({ exposure: image }).sources;
  const sources = {
    realSources: measure(calibrated),
    injectedSources: measure(outputExposure.with({ photoCalib })),
  };
  const { recovery } = new RecoverInjectedTask({ logger }).run({
    injected,
    ...sources,
    psf: psf!,
    photoCalib: photoCalib!,
  });
  const brightest = Math.min(...recovery.numbers("mag"));
  const bright = recovery.filter(({ mag }) => Number(mag) < brightest + 1.5).numbers("delta_mag");
  expect(bright.filter(Number.isFinite).length).to.be.above(30);
  return { recovery, bright };
}

describe("fakes on a simulated Moffat field", () => {
  const { exposure } = simulateStarField({ width: 700, stars: 100, seed: 3 });

  it("come back at their magnitudes when bright, keep apart, and reach past the limit", async () => {
    const { recovery, bright } = await recoverOn(exposure);
    expect(median(bright.map(Math.abs))).to.be.at.most(0.005);
    const fakes = recovery.rows() as { x: number; y: number }[];
    const index = new PointIndex(fakes, 20);
    expect(fakes.length).to.be.within(300, 500);
    for (const { x, y } of fakes) expect(index.within(x, y, 20)).to.have.length(1);

    const { completeness } = new SummarizeRecoveryTask({ logger }).run({ recoveries: [recovery] });
    // An ideal detector reaches five times the noise of a PSF fit, whose area for this profile is 4.37 FWHM².
    const limit = 25 - 2.5 * Math.log10(5 * Math.sqrt(200 * 4.37 * 3.1 ** 2));
    expect((completeness.meta.limit_50 as Record<string, number>).unknown).to.be.within(limit - 0.4, limit);
    expect(completeness.numbers("fraction").at(-1)).to.be.below(0.2);
  });

  it("come back too faint by the light beyond the radius, unless they are normalised to it", async () => {
    const asTotal = (calibrated: Exposure) =>
      calibrated.with({ photoCalib: new PhotoCalib({ zeroPoint: 25, calibFluxRadius: Infinity }) });
    const enclosed = 1 - (1 + (2 ** 0.4 - 1) * (10 / 3.1) ** 2) ** -1.5;
    expect(median((await recoverOn(exposure, 5, asTotal)).bright)).to.be.closeTo(
      -2.5 * Math.log10(enclosed),
      0.015,
    );
    expect(median((await recoverOn(exposure, 5)).bright.map(Math.abs))).to.be.at.most(0.005);
  });
});

describeWithReference("fakes on real images", () => {
  for (const name of ["2mass_j.fits", "spitzer_irac2.fits"]) {
    it(`come back to 0.02 mag when bright, on ${name}`, async () => {
      const { bright } = await recoverOn(await readExposure(referencePath("images", name)));
      expect(median(bright.map(Math.abs))).to.be.at.most(0.02);
    });
  }
});

describe("RecoverInjectedTask", () => {
  /** Sources along a line, as [x, flux]. Each fake has 100 counts. */
  function recover(fakes: number[], before: number[][], after: number[][]) {
    const tableOf = (rows: number[][]) =>
      new Table({ x: rows.map(([x]) => x), y: rows.map(() => 0), flux: rows.map(([, flux]) => flux) });
    const rows = [...fakes.map((x) => ({ x, injection_flag: 0 })), { x: 0, injection_flag: 8 }];
    const { recovery } = new RecoverInjectedTask({ logger }).run({
      injected: Table.fromRows(rows.map((row, i) => ({ ...row, injection_id: i, y: 0, mag: 20 }))),
      realSources: tableOf(before),
      injectedSources: tableOf(after),
      psf: new GaussianPsf({ fwhm: 3 }),
      photoCalib: new PhotoCalib({ zeroPoint: 25 }),
    });
    return recovery.rows();
  }

  it("gives a source to the nearer of two fakes, within one FWHM, and skips flagged rows", () => {
    const rows = recover(
      [10, 12, 50],
      [],
      [
        [11.5, 1000],
        [53.1, 100],
      ],
    );
    expect(rows.map(({ recovered }) => recovered)).to.deep.equal([false, true, false]);
    expect(rows[1]).to.include({
      separation: 0.5,
      measured_mag: 17.5,
      delta_mag: -2.5,
      on_real_source: false,
    });
    expect(rows[0]!.delta_mag).to.be.NaN;
  });

  it("on a real source needs a rise of half the fake's flux, and measures that rise", () => {
    const [risen, hidden] = recover(
      [10, 50],
      [
        [11, 5000],
        [51, 5000],
      ],
      [
        [11, 5100],
        [51, 5049],
      ],
    );
    expect(risen).to.include({ recovered: true, on_real_source: true, measured_mag: 20 });
    expect(hidden).to.include({ recovered: false, on_real_source: true });
  });

  it("does not subtract a real neighbour that is still measured on its own", () => {
    expect(
      recover(
        [10],
        [[12.5, 5000]],
        [
          [10, 100],
          [12.5, 5000],
        ],
      )[0],
    ).to.include({ recovered: true, on_real_source: true, measured_mag: 20 });
  });
});

describe("SummarizeRecoveryTask", () => {
  /** `groups` are [magnitude, injected, recovered]. */
  const recoveryOf = (band: string, groups: number[][]) =>
    Table.fromRows(
      groups.flatMap(([mag, count, found]) =>
        Array.from({ length: count! }, (_, i) => ({
          mag,
          recovered: i < found!,
          delta_mag: i < found! ? 0.1 : NaN,
        })),
      ),
      { meta: { band } },
    );
  const recoveries = [
    recoveryOf("r", [
      [20, 10, 10],
      [22, 20, 15],
      [23, 20, 5],
      [24, 4, 1],
    ]),
    recoveryOf("g", [[21, 3, 3]]),
    recoveryOf("r", [[21, 10, 10]]),
  ];
  const { completeness } = new SummarizeRecoveryTask({ logger }).run({ recoveries });

  it("counts every source once, by band, in bins of at least 20 where there are that many", () => {
    expect(
      completeness.rows().map(({ band, injected, recovered }) => [band, injected, recovered]),
    ).to.deep.equal([
      ["g", 3, 3],
      ["r", 20, 20],
      ["r", 20, 15],
      ["r", 24, 6],
    ]);
    expect(completeness.row(1)).to.include({ mag: 20.5, delta_mag_median: 0.1, delta_mag_scatter: 0 });
  });

  it("gives Wilson's interval, and interpolates the 50% limit", () => {
    // The ends are the roots of (p − 0.75)² = 1.96² p (1 − p) / 20.
    for (const end of ["fraction_low", "fraction_high"]) {
      const p = completeness.numbers(end)[2]!;
      expect((p - 0.75) ** 2).to.be.closeTo((1.96 ** 2 * p * (1 - p)) / 20, 1e-5);
    }
    const limits = completeness.meta.limit_50 as Record<string, number | null>;
    expect(limits.g).to.be.null;
    expect(limits.r).to.be.closeTo((22 + (23 + 4 / 24)) / 2, 1e-9);
  });
});
