import type { Exposure, Image } from "#image";
import { surveyBlocks } from "../defects/flat-regions.js";
import { largestMagnitude, positivePart } from "../pixels.js";
import { measureBackground, type BackgroundModel } from "./model.js";

/** An image without noise is given this fraction of its brightest pixel, so that thresholds and weights exist. */
const NOISELESS_FLOOR = 1e-5;

/** A sky-subtracted exposure with a variance plane: its own, or else the sky's plus the signal's. */
export function withVariance(
  exposure: Exposure,
  background?: BackgroundModel,
): Exposure & { variance: Image } {
  if (hasVariance(exposure)) return exposure;
  const { image, gain } = exposure;
  const { pixels } = image;
  const floor = surveyBlocks(image).isNoisy ? 0 : NOISELESS_FLOOR * largestMagnitude(pixels);
  const sky = background ?? measureBackground(exposure);
  const variance = gain === undefined ? sky.toVariance(floor) : sky.varianceWith(pixels, 1 / gain, floor);
  return withVariance(exposure.with({ variance }));
}

/**
 * A pixel's variance less the part that its own value gave it; `perCount` is 1 / gain, or 0. A fit adds its model's
 * part instead, since weights that followed the noise would favour low pixels and so bias the flux.
 */
export function withoutSignal(variance: number, value: number, perCount: number): number {
  return Math.max(variance - positivePart(value) * perCount, 0.001 * variance);
}

function hasVariance(exposure: Exposure): exposure is Exposure & { variance: Image } {
  return exposure.variance !== undefined;
}
