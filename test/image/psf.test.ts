import { expect } from "chai";
import { InputError } from "#core";
import {
  deserializePsf,
  EmpiricalPsf,
  GaussianPsf,
  Header,
  Image,
  MoffatPsf,
  type Psf,
  type Stamp,
} from "#image";

const FWHM_PER_SIGMA = 2.3548200450309493;

function moments({ pixels, width, x0, y0 }: Stamp) {
  const mean = (of: (x: number, y: number) => number) =>
    [...pixels].reduce((sum, value, i) => sum + value * of(x0 + (i % width), y0 + Math.floor(i / width)), 0);
  const [x, y] = [mean((x) => x), mean((_, y) => y)];
  return { total: mean(() => 1), x, y, xx: mean((u) => (u - x) ** 2), xy: mean((u, v) => (u - x) * (v - y)) };
}

/** A Gaussian of σ = 2 pixels, on any scale. */
function tabulated(side: number, oversampling: number) {
  const offset = (k: number) => (k - (side - 1) / 2) / oversampling;
  const samples = Float64Array.from(
    { length: side * side },
    (_, i) => 7 * Math.exp(-(offset(i % side) ** 2 + offset(Math.floor(i / side)) ** 2) / 8),
  );
  return new EmpiricalPsf(new Image(side, side, samples), oversampling);
}

describe("PSFs", () => {
  const models: Record<string, Psf> = {
    "a Gaussian": new GaussianPsf({ fwhm: 2 * FWHM_PER_SIGMA }),
    "a table of odd size": tabulated(25, 1),
    "an oversampled table of even size": tabulated(72, 3),
  };
  for (const [name, psf] of Object.entries(models)) {
    it(`${name} sums to 1 at the place asked for, with the right width`, () => {
      const { total, x, y, xx } = moments(psf.computeImage({ x: 100.3, y: -7.5 }));
      expect(total).to.be.closeTo(1, 1e-12);
      expect(Math.hypot(x - 100.3, y + 7.5)).to.be.below(1e-4);
      expect(xx).to.be.closeTo(4, 1e-3);
      expect(psf.fwhm).to.be.closeTo(2 * FWHM_PER_SIGMA, 0.03);
    });
  }

  it("a Moffat profile's aperture flux follows its formula", () => {
    const psf = new MoffatPsf({ fwhm: 6, beta: 3, halfSize: 120 });
    const enclosed = 1 - (1 + (2 ** (1 / 3) - 1) * (24 / 6) ** 2) ** -2;
    expect(psf.computeApertureFlux(12, { x: 0.2, y: 0.4 })).to.be.closeTo(enclosed, 5e-4);
    expect(psf.computeApertureFlux(Infinity)).to.equal(1);
  });

  it("theta turns the major axis from +x towards +y", () => {
    const psf = new GaussianPsf({ fwhm: 2 * FWHM_PER_SIGMA, axisRatio: 0.5, theta: Math.PI / 4 });
    expect(moments(psf.computeImage()).xy).to.be.closeTo((8 - 2) / 2, 1e-4);
  });

  it("each kind reads back equal", () => {
    for (const psf of [
      ...Object.values(models),
      new MoffatPsf({ fwhm: 3, beta: 4, axisRatio: 0.8, theta: 1 }),
    ]) {
      const { image, keywords } = psf.serialize();
      const position = { x: 0.3, y: 0.1 };
      expect(deserializePsf(image, new Header(keywords)).computeImage(position)).to.deep.equal(
        psf.computeImage(position),
      );
    }
  });

  it("a table without light, and wings that hold infinite light, are refused", () => {
    expect(() => new EmpiricalPsf(new Image(3, 3))).to.throw(InputError, "positive sum");
    expect(() => new MoffatPsf({ fwhm: 3, beta: 1 })).to.throw(InputError, "exceed 1");
  });
});
