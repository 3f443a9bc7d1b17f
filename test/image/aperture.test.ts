import { readFileSync } from "node:fs";
import { expect } from "chai";
import fc from "fast-check";
import { InputError } from "#core";
import { ApertureFlag, apertureSum, forEachOverlap, Image, Mask, type Aperture } from "#image";
import { readExposure } from "#io";
import { describeWithReference, referencePath } from "../support/files.js";

const filled = (side: number, value: number) => Image.filled({ width: side, height: side }, value);
const circle = { shape: "circle", x: 5, y: 5, radius: 3 } as const;
const between = (min: number, max: number) => fc.double({ min, max, noNaN: true });
const ellipses = fc.record({
  shape: fc.constant("ellipse" as const),
  x: between(14, 16),
  y: between(14, 16),
  a: between(0.1, 12),
  b: between(0.1, 12),
  theta: between(-4, 4),
});

describe("apertureSum", () => {
  it("any ellipse has the area πab", () => {
    const ones = filled(31, 1);
    const property = fc.property(ellipses, (ellipse) => {
      expect(apertureSum(ones, ellipse).sum / (Math.PI * ellipse.a * ellipse.b)).to.be.closeTo(1, 1e-9);
    });
    fc.assert(property, { seed: 3, numRuns: 500 });
  });

  it("each pixel's weight is the share of it that lies inside", () => {
    const property = fc.property(ellipses, (ellipse) => {
      const [cos, sin, n] = [Math.cos(ellipse.theta), Math.sin(ellipse.theta), 40];
      let worst = 0;
      forEachOverlap({ width: 31, height: 31 }, ellipse, (x, y, weight) => {
        let inside = 0;
        for (let k = 0; k < n * n; k++) {
          const dx = x - ellipse.x + ((k % n) + 0.5) / n - 0.5;
          const dy = y - ellipse.y + (Math.floor(k / n) + 0.5) / n - 0.5;
          if (((dx * cos + dy * sin) / ellipse.a) ** 2 + ((dy * cos - dx * sin) / ellipse.b) ** 2 < 1)
            inside++;
        }
        worst = Math.max(worst, Math.abs(weight - inside / n ** 2));
      });
      expect(worst).to.be.below(1 / n);
    });
    fc.assert(property, { seed: 4, numRuns: 25 });
  });

  it("an elliptical annulus is the difference of two ellipses", () => {
    const ring = {
      shape: "ellipticalAnnulus",
      x: 15.2,
      y: 14.9,
      a: 4,
      b: 2,
      theta: 1,
      innerScale: 1.5,
      outerScale: 3,
    } as const;
    expect(apertureSum(filled(31, 1), ring).area).to.be.closeTo(Math.PI * 8 * (9 - 2.25), 1e-10);
  });

  it("sampling by centres counts lattice points, and by sub-pixels tends to the exact area", () => {
    expect(apertureSum(filled(11, 1), { ...circle, radius: 2.5 }, { sampling: "center" }).sum).to.equal(21);
    expect(apertureSum(filled(11, 1), circle, { sampling: 32 }).sum).to.be.closeTo(9 * Math.PI, 0.02);
  });

  it("an aperture centred on the edge holds half, and is flagged", () => {
    const { sum, flags } = apertureSum(filled(20, 7), { ...circle, x: -0.5, y: 9.3 });
    expect(sum).to.be.closeTo((7 * 9 * Math.PI) / 2, 1e-10);
    expect(flags).to.equal(ApertureFlag.EDGE);
  });

  it("a NaN in the bounding box but outside the aperture does no harm", () => {
    const image = filled(11, 1);
    image.set(2, 2, NaN);
    const { sum, flags } = apertureSum(image, circle);
    expect(sum).to.be.closeTo(9 * Math.PI, 1e-12);
    expect(flags).to.equal(0);
  });

  it("a bad pixel leaves both the sum and the area of an annulus", () => {
    const image = filled(40, 10);
    image.set(27, 20, NaN);
    const { sum, area, flags } = apertureSum(image, { shape: "annulus", x: 20, y: 20, inner: 6, outer: 9 });
    expect(area).to.be.closeTo(45 * Math.PI - 1, 1e-10);
    expect(sum / area).to.be.closeTo(10, 1e-12);
    expect(flags).to.equal(ApertureFlag.BAD_PIXEL);
  });

  it("unusable mask planes are left out, and others are not", () => {
    const mask = new Mask(11, 11);
    mask.set(5, 5, "BAD");
    mask.set(5, 6, "SAT");
    expect(apertureSum(filled(11, 1), circle, { mask }).sum).to.be.closeTo(9 * Math.PI - 1, 1e-12);
  });

  it("no valid pixel gives NaN and a flag, never 0", () => {
    const cases: [Image, Aperture][] = [
      [filled(11, NaN), circle],
      [filled(11, 1), { ...circle, x: 1e12 }],
      [filled(11, 1), { ...circle, y: NaN }],
    ];
    for (const [image, aperture] of cases) {
      const { sum, variance, flags } = apertureSum(image, aperture, { variance: filled(11, 4) });
      expect([sum, variance, flags & ApertureFlag.NO_DATA]).to.deep.equal([NaN, NaN, ApertureFlag.NO_DATA]);
    }
  });

  it("the variance is Σ w²σ²", () => {
    const onCorner = { shape: "circle", x: 4.5, y: 4.5, radius: 1 } as const;
    const { variance } = apertureSum(filled(11, 1), onCorner, { variance: filled(11, 3) });
    expect(variance).to.be.closeTo(4 * (Math.PI / 4) ** 2 * 3, 1e-12);
  });

  it("impossible shapes and planes of another size are refused", () => {
    const sumOf =
      (aperture: Aperture, options = {}) =>
      () =>
        apertureSum(filled(11, 1), aperture, options);
    expect(sumOf({ ...circle, radius: -2 })).to.throw(InputError, "-2");
    expect(sumOf({ shape: "annulus", x: 5, y: 5, inner: 4, outer: 3 })).to.throw(
      InputError,
      "inner 4 and outer 3",
    );
    expect(sumOf(circle, { variance: filled(3, 1) })).to.throw(InputError, "3 × 3");
  });
});

describeWithReference("apertureSum beside photutils", () => {
  it("sums, areas and squared weights on a Spitzer image agree to 10⁻⁹", async () => {
    const { image } = await readExposure(referencePath("images", "spitzer_irac2.fits"));
    const { apertures } = JSON.parse(readFileSync(referencePath("images", "apertures.json"), "utf8"));
    const variance = Image.filled(image, 1);
    expect(apertures).to.have.length(108);
    for (const expected of apertures) {
      const found = apertureSum(image, expected, { variance });
      const label = JSON.stringify(expected);
      expect(found.sum / expected.sum, label).to.be.closeTo(1, 1e-9);
      expect(found.area / expected.area, label).to.be.closeTo(1, 1e-9);
      expect(found.variance! / expected.sumSquaredWeights, label).to.be.closeTo(1, 1e-9);
    }
  });
});
