import type { Ellipse, Image, Pixels } from "#image";
import { clip } from "../clip.js";
import { averageBlocks, blanked, ellipseOnBlocks, sampleOf } from "../maps/pixels.js";
import type { TargetMap } from "../maps/target-map.js";
import { fitPolynomial } from "./polynomial.js";

/** Finer pixels are averaged to at least this size for the fit. */
const MIN_PIXEL_ARCSEC = 2;
/** Pixels further above the median, in σ, are taken for sources. */
const SOURCE_SIGMA = 2;

/** The mean distance below a map's clipped median of the pixels under it, which sources do not affect. */
function spreadOf(pixels: Pixels): number {
  const level = clip(pixels).median;
  let sum = 0;
  let count = 0;
  for (let i = 0; i < pixels.length; i++) {
    const depth = level - pixels[i]!;
    if (!(depth > 0 && depth < Infinity)) continue;
    sum += depth;
    count++;
  }
  return sum / count;
}

/** A polynomial through the sky outside `mask`, and the factor by which subtracting it narrows the map's spread. */
export function fitSky(
  { image, pixelArcsec }: TargetMap,
  mask: Ellipse,
  degree: number,
): { sky: Image; improvement: number } {
  // A header's rounding must not make pixels of 1″ need blocks of three.
  const factor = Math.min(Math.ceil(MIN_PIXEL_ARCSEC / pixelArcsec - 1e-3) || 1, image.width, image.height);
  const blocks = averageBlocks(image, factor);
  const { median, std } = clip(blocks.pixels);
  const filled = blanked(blocks, ellipseOnBlocks(mask, factor));
  const { pixels } = filled;
  for (let i = 0; i < pixels.length; i++) {
    if (!Number.isFinite(pixels[i]) || pixels[i]! > median + SOURCE_SIGMA * std) pixels[i] = median;
  }
  const sky = fitPolynomial(filled, degree, image, factor);
  const [before, model] = [sampleOf(image), sampleOf(sky)];
  return { sky, improvement: spreadOf(before) / spreadOf(before.map((value, i) => value - model[i]!)) };
}
