import { expect } from "chai";
import { Exposure, Image } from "#image";
import { median, RandomStream } from "#numerics";
import { SourceFlag } from "#photometry";
import { amateurFrame, clipped, nebula, padded, plateScan, scene } from "./scenes.js";
import { match, moffatEnclosed, runPhotometry, type Source } from "./support.js";

async function measure({ exposure, stars }: { exposure: Exposure; stars: Source[] }, radius = 1.5) {
  const result = await runPhotometry(exposure);
  return { ...result, ...match(stars, result.sources, radius) };
}

const fluxRatios = (pairs: ReturnType<typeof match>["pairs"]) =>
  pairs.map(({ star, source }) => source.flux / (star.flux * moffatEnclosed(12, 3)));
const isSaturated = ({ source }: { source: Source }) => (source.flags & SourceFlag.SATURATED) !== 0;
const sparse = { width: 300, stars: 40, minSeparation: 15 };

describe("the default photometry", () => {
  it("finds each star of a plate scan once, and flags the burnt-out ones", async () => {
    const { found, spurious, pairs } = await measure(plateScan());
    expect([found, spurious.length]).to.deep.equal([1, 0]);
    for (const pair of pairs) if (pair.star.flux > 3e5) expect(isSaturated(pair)).to.be.true;
  });

  it("measures stars on a nebula, and takes few of its clouds for stars", async () => {
    const { found, spurious, pairs } = await measure(nebula());
    expect(found).to.equal(1);
    expect(spurious.length).to.be.at.most(5);
    expect(median(fluxRatios(pairs))).to.be.closeTo(1, 0.02);
  });

  for (const fwhm of [2, 5, 12]) {
    it(`finds the few stars of FWHM ${fwhm} on a vignetted frame full of hot pixels`, async () => {
      const { found, spurious, calibrated } = await measure(amateurFrame(fwhm));
      expect(found).to.equal(1);
      expect(spurious.length).to.be.at.most(1);
      // Pixels widen the profile by about this much.
      expect(calibrated.psf!.fwhm / Math.hypot(fwhm, 0.8)).to.be.closeTo(1, 0.05);
    });
  }

  for (const fill of [NaN, 0]) {
    it(`sees nothing in a border of ${fill}`, async () => {
      const frame = padded(fill);
      const { found, pairs, sources } = await measure(frame);
      expect(found).to.equal(1);
      expect(match(frame.allStars, sources, 3).spurious).to.be.empty;
      expect(median(fluxRatios(pairs))).to.be.closeTo(1, 0.01);
    });
  }

  it("measures saturated stars from their wings", async () => {
    const { pairs, spurious } = await measure(clipped());
    const ratios = fluxRatios(pairs.filter(isSaturated));
    expect(spurious).to.be.empty;
    expect(ratios.length).to.be.above(10);
    for (const ratio of ratios) expect(ratio).to.be.closeTo(1, 0.03);
  });

  const recipes: Record<string, [scale: number, (photons: number) => number]> = {
    "8-bit pixels with less than one count of noise": [
      1 / 40,
      (photons) => Math.min(Math.round(photons / 40), 255),
    ],
    "pixels of 10⁻²⁰": [1e-22, (photons) => photons * 1e-22],
    "pixels of 10²²": [1e20, (photons) => photons * 1e20],
  };
  for (const [name, [scale, recipe]] of Object.entries(recipes)) {
    it(`measures ${name}`, async () => {
      const { found, spurious, pairs } = await measure(
        scene(sparse, (value, _x, _y, random) => recipe(random.poisson(value))),
      );
      expect([found, spurious.length]).to.deep.equal([1, 0]);
      expect(median(fluxRatios(pairs)) / scale).to.be.closeTo(1, 0.02);
    });
  }

  it("measures an image without noise", async () => {
    const { found, spurious, pairs } = await measure(scene(sparse, (value) => value));
    expect([found, spurious.length]).to.deep.equal([1, 0]);
    expect(median(fluxRatios(pairs))).to.be.closeTo(1, 0.005);
  });

  it("leaves at most one detection in ten FWHM of a satellite's trail", async () => {
    const trail = (x: number, y: number) => 300 * Math.exp(-((y - 0.4 * x - 100) ** 2) / 4);
    const { found, spurious } = await measure(
      scene(sparse, (value, x, y, random) => random.poisson(value + trail(x, y))),
    );
    expect(found).to.be.at.least(0.97);
    expect(spurious.length).to.be.at.most(Math.hypot(300, 120) / 30);
  });

  const random = new RandomStream("blank");
  const blanks: Record<string, [side: number, () => number]> = {
    zeros: [100, () => 0],
    NaN: [100, () => NaN],
    "one pixel": [1, () => 3],
    "normal noise": [400, () => random.normal(100, 5)],
    "a few photons": [400, () => random.poisson(3)],
  };
  for (const [name, [side, next]] of Object.entries(blanks)) {
    it(`gives an empty table and a warning for an image of ${name}`, async () => {
      const image = new Image(side, side, Float32Array.from({ length: side * side }, next));
      const { sources, warnings } = await runPhotometry(new Exposure({ image }));
      expect(sources).to.have.length(0);
      expect(sources.columnNames).to.include.members(["id", "x", "flux", "ap_flux_12", "flags"]);
      expect(warnings).to.include("BlankImageWarning");
    });
  }
});
