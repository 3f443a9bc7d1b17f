import { expect } from "chai";
import { InputError } from "#core";
import { GaussianPsf, Image, MoffatPsf, PhotoCalib, Table, type Point } from "#image";
import { CoaddInjectTask, InjectionFlag } from "#injection";
import { meanAndStd } from "#numerics";
import { CalibrateImageTask, simulateStarField } from "#photometry";
import { rejectionOf } from "../support/errors.js";
import { blank, inject, lightWithin, logger, MAG_1000, momentsOf, sumOf } from "./support.js";

const star = { x: 20.3, y: 19.6, mag: MAG_1000 };
const filled = (side: number, value: number) => Image.filled({ width: side, height: side }, value);
const calibratedTo = (calibFluxRadius?: number) => new PhotoCalib({ zeroPoint: 25, calibFluxRadius });

describe("an injected star", () => {
  for (const calibFluxRadius of [5, 12, Infinity]) {
    it(`has its flux within a calibration radius of ${calibFluxRadius}, and is where it was asked for`, async () => {
      const { exposure } = simulateStarField({ width: 256, stars: 30, fluxRange: [1e4, 3e5] });
      const task = new CalibrateImageTask({ config: { zeroPoint: 25, calibFluxRadius }, logger });
      const { calibrated } = await task.run({ exposure });
      for (const at of [
        { x: 100, y: 120 },
        { x: 100.5, y: 120.5 },
        { x: 99.73, y: 120.21 },
      ]) {
        const { image } = await inject(calibrated, [{ ...at, mag: MAG_1000 - 5 }]);
        const added = new Image(
          256,
          256,
          image.pixels.map((value, i) => value - calibrated.image.pixels[i]!),
        );
        const { x, y } = momentsOf(added);
        expect(lightWithin(added, at, calibFluxRadius) / 1e5).to.be.closeTo(1, 0.003);
        expect(Math.hypot(x - at.x, y - at.y)).to.be.below(0.02);
      }
    });
  }

  it("is centred and whole in boxes of odd and even size", async () => {
    for (const at of [
      { x: 20, y: 20 },
      { x: 19.7, y: 20.4 },
    ]) {
      for (const draw_size of [0, 24, 25]) {
        const { total, x, y } = momentsOf(
          (await inject(blank(41), [{ ...at, mag: MAG_1000, draw_size }])).image,
        );
        expect(total).to.be.closeTo(1000, 1);
        expect(Math.hypot(x - at.x, y - at.y)).to.be.below(0.01);
      }
    }
  });

  it("is placed by its sky position", async () => {
    const { x, y } = momentsOf((await inject(blank(40), [{ RA: 30, Dec: 50 + 1 / 3600, mag: 20 }])).image);
    expect(Math.hypot(x - 20, y - 22)).to.be.below(1e-4);
  });

  it("loses the light beyond its box, which is what the mask covers", async () => {
    const { image, output, catalog } = await inject(blank(41), [{ ...star, draw_size: 5 }]);
    const whole = (await inject(blank(41), [star])).image;
    const isIn = (reach: number) => (x: number, y: number) =>
      Number(Math.abs(x - 20) <= reach && Math.abs(y - 19) <= reach);
    expect(sumOf(image)).to.be.closeTo(sumOf(whole, isIn(2)), 1e-9);
    expect(catalog.cell("injection_draw_size", 0)).to.equal(5);
    const { mask } = output;
    mask.pixels.forEach((bits, i) => {
      const [x, y] = [i % 41, Math.floor(i / 41)];
      expect(bits).to.equal(isIn(2)(x, y) * mask.bit("INJECTED") + isIn(1)(x, y) * mask.bit("INJECTED_CORE"));
    });
  });

  it("off the image uses the nearest PSF where the model is undefined", async () => {
    class BoundedPsf extends GaussianPsf {
      override computeImage(position?: Point) {
        if (position && position.x < -0.5) throw new InputError("Out of bounds.");
        return super.computeImage(position);
      }
    }
    const rows = [{ ...star, x: -2.3 }];
    const expected = (await inject(blank(41, { psf: new GaussianPsf({ fwhm: 5 }) }), rows)).image;
    const { image } = await inject(blank(41, { psf: new BoundedPsf({ fwhm: 5 }) }), rows);
    expect(image.get(1, 20)).to.be.above(5).and.closeTo(expected.get(1, 20), 1e-9);
  });

  it("is flagged if there is no PSF", async () => {
    const { catalog, warnings } = await inject(blank(41, { psf: undefined }), [star]);
    expect(catalog.row(0)).to.include({
      injection_flag: InjectionFlag.PSF_COMPUTE_ERROR,
      injection_draw_size: 0,
    });
    expect(warnings).to.deep.equal(["FlaggedSourcesWarning"]);
  });

  it("marks the output as simulated, and leaves the input alone", async () => {
    const input = blank(41, { variance: filled(41, 0) });
    const { output } = await inject(input, [star]);
    expect([output.header.get("INJECTED"), output.visitInfo.hasSimulatedContent]).to.deep.equal([
      "post_isr_image",
      true,
    ]);
    expect([sumOf(input.image), sumOf(input.variance!), input.header.has("INJECTED")]).to.deep.equal([
      0,
      0,
      false,
    ]);
    expect(input.mask.planes).not.to.have.property("INJECTED");
  });
});

describe("the calibration radius", () => {
  const exposure = (radius?: number) =>
    blank(41, { psf: new MoffatPsf({ fwhm: 6 }), photoCalib: calibratedTo(radius) });

  it("is the config's where the image has none, and otherwise 12", async () => {
    expect(
      lightWithin((await inject(exposure(), [star], { calibFluxRadius: 7 })).image, star, 7),
    ).to.be.closeTo(1000, 1);
    expect(lightWithin((await inject(exposure(), [star])).image, star, 12)).to.be.closeTo(1000, 1);
  });

  it("cannot be set to two values", async () => {
    const error = await rejectionOf(inject(exposure(12), [star], { calibFluxRadius: 7 }));
    expect(error).to.be.instanceOf(InputError);
    expect(error.message).to.include("12 pixels").and.include("calibFluxRadius is 7");
    await inject(exposure(7), [star], { calibFluxRadius: 7 });
  });
});

describe("the noise of injected sources", () => {
  const lattice = Array.from({ length: 36 }, (_, i) => ({
    x: 15 + 30 * (i % 6),
    y: 15 + 30 * Math.floor(i / 6),
    mag: 12,
    injection_id: i,
  }));
  const noisy = { addNoise: true };
  const input = blank(180, { gain: 4, variance: filled(180, 9) });

  async function pullsOf(image: Image) {
    const model = (await inject(input, lattice)).image.pixels;
    return meanAndStd(
      model.map((mean, i) => (mean > 1 ? (image.pixels[i]! - mean) / Math.sqrt(mean / 4) : NaN)),
    );
  }

  it("is that of whole photons, and the variance rises by the added counts over the gain", async () => {
    const { image, output } = await inject(input, lattice, noisy);
    const { mean, std } = await pullsOf(image);
    expect(Math.hypot(mean, std - 1)).to.be.below(0.04);
    expect(image.pixels.every((value) => Number.isInteger(4 * value))).to.be.true;
    expect(output.variance!.get(15, 15)).to.be.closeTo(9 + image.get(15, 15) / 4, 1e-3);
    expect((await inject(input, lattice, { injectVariance: false })).output.variance).to.deep.equal(
      input.variance,
    );
  });

  it("is normal on a coadd", async () => {
    const inputs = { inputExposure: input, injectionCatalogs: [Table.fromRows(lattice)] };
    const { image } = (await new CoaddInjectTask({ logger }).run(inputs)).outputExposure;
    expect((await pullsOf(image)).std).to.be.closeTo(1, 0.04);
    expect(Number.isInteger(4 * image.get(15, 15))).to.be.false;
  });

  it("follows from the seed, the data ID and the source's id, and not from the other rows", async () => {
    const core = async (rows: object[], noiseSeed: number, detector: number) =>
      (await inject(input, rows, { ...noisy, noiseSeed }, { detector })).image.cutout({
        x0: 40,
        y0: 10,
        width: 11,
        height: 11,
      });
    const usual = await core(lattice, 0, 1);
    expect(await core(lattice.slice(1).toReversed(), 0, 1)).to.deep.equal(usual);
    expect(await core(lattice, 1, 1)).not.to.deep.equal(usual);
    expect(await core(lattice, 0, 2)).not.to.deep.equal(usual);
    expect(await core([{ ...lattice[1], injection_id: 99 }], 0, 1)).not.to.deep.equal(usual);
  });

  it("uses the slope of variance against image where the gain is unknown, without masked pixels", async () => {
    const image = new Image(
      41,
      41,
      Float32Array.from({ length: 41 * 41 }, (_, i) => 1000 + i),
    );
    const exposure = blank(41, {
      image,
      gain: undefined,
      variance: new Image(
        41,
        41,
        image.pixels.map((value) => 7 + value / 2.5),
      ),
    });
    exposure.variance!.set(3, 3, 1e9);
    exposure.mask.set(3, 3, "SAT");
    image.set(4, 4, NaN);
    expect((await inject(exposure, [star], noisy)).task.metadata.get("gain")).to.be.closeTo(2.5, 1e-5);
  });

  it("is left out, with a warning, where that slope is unusable", async () => {
    const { image, output, warnings } = await inject(
      blank(41, { gain: undefined, variance: filled(41, 9) }),
      [star],
      noisy,
    );
    expect(warnings).to.deep.equal(["UnknownGainWarning"]);
    expect(sumOf(image)).to.be.closeTo(1000, 1e-9);
    expect(output.variance).to.deep.equal(filled(41, 9));
  });
});
