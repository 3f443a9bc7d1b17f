import type { Image, Mask } from "#image";

/** A star's neighbouring pixels must fall short of the PSF's by this many σ before it counts as a defect. */
const SIGNIFICANCE = 4.5;
/** No real star, even of 1.3 pixels FWHM, leaves less of its peak than this in the pixels beside it. */
const SHARPEST_STAR = 0.2;

/**
 * Sets CR on the pixels of a sky-subtracted image that are far too sharp for stars of this FWHM:
 * hot pixels and thin cosmic-ray tracks. Returns their number.
 */
export function maskHotPixels(image: Image, variance: Image, mask: Mask, fwhm: number): number {
  const { width, height, pixels } = image;
  const variances = variance.pixels;
  const gaussianAt = (radiusSquared: number): number => 2 ** ((-4 * radiusSquared) / fwhm ** 2);
  const expected = (gaussianAt(1) - gaussianAt(8)) / (1 - gaussianAt(8));
  const limit = Math.min(0.35 * expected, SHARPEST_STAR);
  const bit = mask.addPlane("CR");
  let count = 0;
  for (let y = 2; y < height - 2; y++) {
    for (let i = y * width + 2, end = i + width - 4; i < end; i++) {
      const value = pixels[i]!;
      if (!(value * Math.abs(value) > SIGNIFICANCE ** 2 * variances[i]!)) continue;
      const below = i - 2 * width;
      const above = i + 2 * width;
      const noise = Math.sqrt(variances[i]!);
      // The lowest corner, which neither a neighbour nor a track raises. It lies about 1σ below the true level.
      const corner = Math.min(pixels[below - 2]!, pixels[below + 2]!, pixels[above - 2]!, pixels[above + 2]!);
      const sides = Math.min(pixels[i - 1]! + pixels[i + 1]!, pixels[i - width]! + pixels[i + width]!) / 2;
      const base = Math.min(corner + noise, Math.max(sides, corner));
      const peak = value - base;
      const skirt = Math.max(sides - base, 0);
      if (!(skirt < limit * peak && expected * peak - skirt > SIGNIFICANCE * noise)) continue;
      // A star beside a dead pixel has a low side too, but then the opposite side is high.
      const across = Math.min(
        Math.max(pixels[i - 1]!, pixels[i + 1]!),
        Math.max(pixels[i - width]!, pixels[i + width]!),
      );
      if (across - base > 0.5 * peak) continue;
      mask.pixels[i]! |= bit;
      count++;
    }
  }
  return count;
}
