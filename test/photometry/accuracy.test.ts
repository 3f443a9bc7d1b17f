import { expect } from "chai";
import { meanAndStd, median } from "#numerics";
import { simulateStarField, SourceFlag } from "#photometry";
import { match, moffatEnclosed, rowsOf, runPhotometry } from "./support.js";

/** Stars from a signal to noise near 10 upwards, placed at random, so that some overlap. */
const FIELDS = [
  { fwhm: 1.5, width: 600, stars: 300, fluxRange: [450, 3e5] },
  { fwhm: 3, width: 800, stars: 300, fluxRange: [800, 5e5] },
  { fwhm: 6, width: 1100, stars: 200, fluxRange: [1600, 8e5] },
  { fwhm: 15, width: 1500, stars: 100, fluxRange: [4000, 2e6], minSeparation: 45 },
] as const;

for (const field of FIELDS) {
  describe(`photometry of Poisson Moffat stars of FWHM ${field.fwhm}`, () => {
    const enclosed = moffatEnclosed(12, field.fwhm);
    let matched: ReturnType<typeof match>;
    let count: number;
    const clean = () => matched.pairs.filter(({ source }) => !(source.flags & SourceFlag.BLENDED));

    before(async () => {
      const { exposure, truth } = simulateStarField({ ...field, beta: 2.5, seed: 11 });
      const { sources } = await runPhotometry(exposure);
      matched = match(rowsOf(truth), sources, Math.max(field.fwhm / 2, 1));
      count = sources.length;
    });

    it("finds at least 97%, and at most 2% of detections are false", () => {
      expect(matched.found).to.be.at.least(0.97);
      expect(matched.spurious.length / count).to.be.at.most(0.02);
    });

    it("gives each bright star's light within 12 pixels to 1%", () => {
      const bright = clean().filter(({ source }) => source.flux > 400 * source.flux_err);
      const ratios = bright.map(({ star, source }) => source.flux / (star.flux * enclosed));
      expect(ratios.length).to.be.above(10);
      for (const ratio of ratios) expect(ratio).to.be.closeTo(1, 0.01);
    });

    it("gives errors that describe the scatter of faint stars", () => {
      const faint = clean().filter(({ star }) => star.flux < 10 * field.fluxRange[0]);
      const pulls = meanAndStd(
        faint.map(({ star, source }) => (source.flux - star.flux * enclosed) / source.flux_err),
      );
      expect(pulls.std).to.be.within(0.8, 1.3);
      expect(Math.abs(pulls.mean)).to.be.below(3 / Math.sqrt(pulls.count));
    });

    it("places bright stars to a hundredth of the FWHM", () => {
      const bright = clean().filter(({ source }) => source.flux > 100 * source.flux_err);
      const offsets = bright.map(({ star, source }) => Math.hypot(source.x - star.x, source.y - star.y));
      expect(median(offsets)).to.be.below(0.01 * field.fwhm);
    });
  });
}
