import type { Exposure } from "#image";

/** A line that explains less of the variance plane's own variation than this does not show photon noise. */
const MIN_EXPLAINED = 0.1;

/** Electrons per count: the inverse slope of variance against image. Undefined if the fit is unusable. */
export function fitGain(
  { image, variance, mask }: Exposure,
  badMaskNames: readonly string[],
): number | undefined {
  if (!variance) return undefined;
  const [values, variances] = [image.pixels, variance.pixels];
  const [bits, badBits] = [mask.allocatedPixels, mask.bitsOf(badMaskNames)];
  // Running means and co-moments (Welford), which need one pass and lose no digits to a high sky.
  let count = 0;
  let meanX = 0;
  let meanY = 0;
  let xx = 0;
  let xy = 0;
  let yy = 0;
  for (let i = 0; i < values.length; i++) {
    const dx = values[i]! - meanX;
    const dy = variances[i]! - meanY;
    if (!Number.isFinite(dx + dy) || (bits && bits[i]! & badBits)) continue;
    const share = 1 / ++count;
    meanX += share * dx;
    meanY += share * dy;
    xx += (1 - share) * dx * dx;
    xy += (1 - share) * dx * dy;
    yy += (1 - share) * dy * dy;
  }
  return xy > 0 && (xy / xx) * (xy / yy) >= MIN_EXPLAINED ? xx / xy : undefined;
}
