import { join } from "node:path";
import { expect } from "chai";
import { Header, MoffatPsf, Table } from "#image";
import { writeFits } from "#io";
import { PhotoCalTask, simulateStarField } from "#photometry";
import { temporaryFolder } from "../support/files.js";
import { calibrate, logger, moffatEnclosed } from "./support.js";

const options = { width: 256, stars: 30, minSeparation: 20, fluxRange: [1e4, 3e5] } as const;
const { exposure, truth } = simulateStarField({ ...options, zeroPoint: 28 });

describe("the zero point", () => {
  it("comes first from the config, for the configured radius", async () => {
    const { calibrated } = await calibrate(exposure, { zeroPoint: 27, calibFluxRadius: 5 }, truth);
    expect(calibrated.photoCalib).to.include({ zeroPoint: 27, calibFluxRadius: 5 });
  });

  it("comes next from reference stars, despite wrong ones among them", async () => {
    const mag = truth.numbers("mag").map((value, row) => value + 2 + (row % 10 === 0 ? 1.5 : 0));
    const { calibrated, warnings } = await calibrate(
      exposure,
      {},
      truth.select(["ra", "dec"]).withColumns({ mag }),
    );
    expect(calibrated.photoCalib!.zeroPoint).to.be.closeTo(
      30 + 2.5 * Math.log10(moffatEnclosed(12, 3)),
      0.005,
    );
    expect(calibrated.photoCalib!.calibFluxRadius).to.equal(12);
    expect(warnings).to.be.empty;
  });

  it("comes from the header, for total flux, with a warning if no reference star matches", async () => {
    const { calibrated, warnings } = await calibrate(
      exposure,
      {},
      new Table({ ra: [10], dec: [10], mag: [15] }),
    );
    expect(calibrated.photoCalib).to.include({ zeroPoint: 28, calibFluxRadius: Infinity });
    expect(warnings).to.deep.equal(["ReferenceMatchWarning"]);
  });

  it("is otherwise 25, with a warning", async () => {
    const { calibrated, warnings } = await calibrate(exposure.with({ header: new Header({ MAGZP: 99 }) }));
    expect(calibrated.photoCalib).to.include({ zeroPoint: 25, calibFluxRadius: 12 });
    expect(warnings).to.deep.equal(["InstrumentalMagnitudesWarning"]);
  });

  const steradians = (0.4 / 206_264.806) ** 2;
  const units = {
    Jy: 8.9,
    "mJy/pixel": 16.4,
    nJy: 31.4,
    nanomaggy: 22.5,
    "MJy/sr": 8.9 - 2.5 * Math.log10(1e6 * steradians),
    "Jy/beam": 25,
  };
  for (const [BUNIT, zeroPoint] of Object.entries(units)) {
    it(`is ${zeroPoint.toFixed(2)} for pixels in ${BUNIT}`, () => {
      const inputs = { detections: [], calibFluxRadius: 12 };
      const { photoCalib } = new PhotoCalTask({ logger }).run(
        exposure.with({ header: new Header({ BUNIT }) }),
        inputs,
      );
      expect(photoCalib.zeroPoint).to.be.closeTo(zeroPoint, 1e-6);
    });
  }
});

describe("CalibrateImageTask", () => {
  it("makes a variance of the sky's noise plus the signal's, and leaves its input alone", async () => {
    const field = simulateStarField({ ...options, gain: 4 }).exposure;
    const before = field.image.clone();
    const { calibrated } = await calibrate(field);
    const brightest = before.pixels.indexOf(Math.max(...before.pixels));
    expect(calibrated.variance!.pixels[brightest]! / (before.pixels[brightest]! / 4)).to.be.closeTo(1, 0.01);
    expect(
      (await calibrate(field.with({ gain: undefined }))).calibrated.variance!.pixels[brightest],
    ).to.be.within(45, 100);
    expect(field.image).to.deep.equal(before);
    expect(field.mask.allocatedPixels).to.be.undefined;
  });

  it("keeps the file's own variance", async () => {
    const variance = exposure.image.clone();
    expect((await calibrate(exposure.with({ variance }))).calibrated.variance).to.equal(variance);
  });

  it("builds a PSF with the stars' curve of growth", async () => {
    const { psf } = (await calibrate(exposure)).calibrated;
    expect(psf!.computeApertureFlux(6) / psf!.computeApertureFlux(12)).to.be.closeTo(
      moffatEnclosed(6, 3) / moffatEnclosed(12, 3),
      0.006,
    );
  });

  it("fits a Moffat profile to too few stars, with a warning", async () => {
    const { calibrated, warnings } = await calibrate(
      simulateStarField({ ...options, stars: 2, fwhm: 5 }).exposure,
    );
    expect(warnings).to.include("FewPsfStarsWarning");
    expect(calibrated.psf).to.be.instanceOf(MoffatPsf);
    expect(calibrated.psf!.fwhm).to.be.closeTo(5, 0.15);
  });

  for (const stars of [3, 30]) {
    it(`gives an undersampled PSF from ${stars} stars the same light anywhere in a pixel`, async () => {
      const { psf } = (await calibrate(simulateStarField({ ...options, stars, fwhm: 1.1 }).exposure))
        .calibrated;
      const box = { x0: -25, y0: -25, width: 51, height: 51 };
      const values = new Float64Array(51 * 51);
      for (const offset of [0, 0.2, 0.5]) {
        psf!.render({ x: offset, y: offset }, box, values);
        expect(values.reduce((sum, value) => sum + value)).to.be.closeTo(1, 1e-6);
      }
    });
  }

  it("takes the PSF from psfFile", async () => {
    const psfFile = join(temporaryFolder(), "psf.fits");
    await writeFits(psfFile, [{ data: new MoffatPsf({ fwhm: 8 }).computeImage() }]);
    const { calibrated } = await calibrate(exposure, { psf: { psfFile, psfFileOversampling: 2 } });
    expect(calibrated.psf!.fwhm).to.be.closeTo(4, 0.02);
  });
});
