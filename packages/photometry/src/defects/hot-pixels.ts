import type { Image, Mask } from "#image";
import { scanBrightPixels } from "../bright-pixels.js";

/** A pixel's neighbours must fall short of a star's by this many σ before it counts as a defect. */
const SIGNIFICANCE = 4.5;
/** No real star, even of 1.3 pixels FWHM, leaves less of its peak than this in the pixels beside it. */
const SHARPEST_STAR = 0.2;

/**
 * Sets CR on the pixels of a sky-subtracted image that are far too sharp for stars of this FWHM:
 * hot pixels and thin cosmic-ray tracks. Returns their number.
 */
export function maskHotPixels(image: Image, variance: Image, mask: Mask, fwhm: number): number {
  const { width, pixels } = image;
  const variances = variance.pixels;
  const gaussianAt = (radiusSquared: number): number => 2 ** ((-4 * radiusSquared) / fwhm ** 2);
  const starSkirt = (gaussianAt(1) - gaussianAt(8)) / (1 - gaussianAt(8));
  const bit = mask.addPlane("CR");
  let count = 0;
  const maskAmong = (indices: Int32Array): void => {
    for (let k = 0; k < indices.length; k++) {
      const i = indices[k]!;
      const value = pixels[i]!;
      if (!(value * Math.abs(value) > SIGNIFICANCE ** 2 * variances[i]!)) continue;
      const noise = Math.sqrt(variances[i]!);
      // Most bright pixels are on a star's slope, which this cheap part of the full test shows.
      const sides = Math.min(pixels[i - 1]! + pixels[i + 1]!, pixels[i - width]! + pixels[i + width]!) / 2;
      if (value - sides < (1 - SHARPEST_STAR) * SIGNIFICANCE * noise) continue;
      if (!isTooSharp(image, i % width, (i / width) | 0, noise, starSkirt)) continue;
      mask.pixels[i]! |= bit;
      count++;
    }
  };
  scanBrightPixels(pixels, SIGNIFICANCE, maskAmong, variances);
  return count;
}

/** The lower of two values, ignoring one that is NaN, as those off the image are. */
const lower = (a: number, b: number): number => (a < b || Number.isNaN(b) ? a : b);

/** `starSkirt` is how high a star's next pixels stand, from 0 at the corners of a 5 × 5 box to 1 at its peak. */
function isTooSharp(image: Image, x: number, y: number, noise: number, starSkirt: number): boolean {
  const left = image.get(x - 1, y);
  const right = image.get(x + 1, y);
  const below = image.get(x, y - 1);
  const above = image.get(x, y + 1);
  const sides = lower(left + right, below + above) / 2;
  // The lowest corner, which neither a neighbour nor a track raises. It lies about 1σ below the true level.
  const corner = lower(
    lower(image.get(x - 2, y - 2), image.get(x + 2, y - 2)),
    lower(image.get(x - 2, y + 2), image.get(x + 2, y + 2)),
  );
  const base = Math.min(corner + noise, Math.max(sides, corner));
  const peak = image.get(x, y) - base;
  const skirt = Math.max(sides - base, 0);
  return (
    skirt < Math.min(0.35 * starSkirt, SHARPEST_STAR) * peak &&
    starSkirt * peak - skirt > SIGNIFICANCE * noise &&
    // A star beside a dead pixel has low sides on average too, but one of them is high.
    lower(Math.max(left, right), Math.max(below, above)) - base < peak / 2
  );
}
