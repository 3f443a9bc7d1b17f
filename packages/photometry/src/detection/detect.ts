import type { Exposure, Point } from "#image";
import { withWorkspace, type Take } from "#kernels";
import { subtractBackground } from "../background/model.js";
import { withVariance } from "../background/variance.js";
import { localLevel } from "../local-level.js";
import { maskedPixels } from "../pixels.js";
import { GaussianFilter } from "./filter.js";
import type { Footprints } from "./footprints.js";
import { findPeaks, locatePeak, type Peak } from "./peaks.js";
import { SearchRegion, type Surroundings } from "./region.js";
import { findFootprints } from "./threshold.js";

/** A source as detection finds it. */
export interface Detection extends Point {
  /** The filtered image's value there, in image units. */
  readonly peak: number;
  /** `peak` over the filtered noise. */
  readonly significance: number;
  /** Its rough FWHM in pixels: that of a star, unless it is much wider, as a saturated one is. */
  readonly fwhm: number;
}

/** What detection found. */
export interface Detections {
  /** The sources, row by row. */
  readonly detections: readonly Detection[];
  /** How much correlation between pixels, or crowding, raised the filtered noise; 1 for white noise. */
  readonly noiseScale: number;
}

export interface DetectionOptions {
  /** Of the stars, in pixels. */
  readonly fwhm: number;
  /** In units of the filtered noise. */
  readonly threshold: number;
  /** The dip, in units of the filtered noise, that separates a peak from a higher one. */
  readonly minDip: number;
  readonly near?: Surroundings | undefined;
}

/** A Gaussian this much wider than a seeing disc's core matches its wings best. */
export const FILTER_WIDENING = 1.1;
/** The dip must also be this fraction of the peak, for when the variance lacks the source's own noise. */
const MIN_DIP_FRACTION = 0.02;
/** For the same reason, a peak must rise by this fraction of the light that it stands on. */
const MIN_CONTRAST = 0.1;
/** A core this many times a filtered star's area belongs to something wider. */
const WIDE_CORE = 2.5;
/** In FWHM: the cells of the sky model that levels a nebula, for detection only. */
const FINE_CELL = 5;
/** In FWHM: where a ridge is probed. Neighbouring stars hardly ever fill all of these places. */
const RIDGE_STEPS = [5, -5, 3.5, -3.5, 2, -2];
const RIDGE_DIRECTIONS = Array.from({ length: 24 }, (_, k) => ({
  cos: Math.cos((k * Math.PI) / 24),
  sin: Math.sin((k * Math.PI) / 24),
}));

/** Finds the sources of a sky-subtracted exposure. */
export function detectSources(exposure: Exposure, options: DetectionOptions): Detections {
  return withWorkspace((take) => search(exposure, options, take));
}

function search(
  exposure: Exposure,
  { fwhm, threshold, minDip, near }: DetectionOptions,
  take: Take,
): Detections {
  const { variance } = withVariance(exposure);
  const filter = new GaussianFilter(FILTER_WIDENING * fwhm);
  const region = new SearchRegion(exposure, near, (RIDGE_STEPS[0]! + 1) * fwhm);
  let flat = exposure;
  let footprints = findFootprints(flat, variance, filter, threshold, region, take);
  if (footprints.hasHollows) {
    flat = subtractBackground(exposure, {
      binSize: Math.max(FINE_CELL * fwhm, 12),
      filterSize: 1,
    }).subtracted;
    footprints = findFootprints(flat, variance, filter, threshold, region, take);
  }
  const image = maskedPixels(flat);

  /** Noise on a star's wings or on a nebula passes the threshold, but not when measured from its surroundings. */
  const standsOut = (source: Detection, { value, noise, saddle, pixel, coreArea }: Peak): boolean => {
    const isCompact = saddle > 0 || coreArea < WIDE_CORE * filteredStarArea(fwhm);
    if (isCompact && value - saddle > 4 * threshold * noise) return true;
    if (isOnRidge(footprints, source, value - Math.max(threshold * noise, MIN_CONTRAST * value)))
      return false;
    const pixelNoise = footprints.noiseScale * Math.sqrt(variance.pixels[footprints.indices[pixel]!]!);
    const { level, count } = localLevel(image, source, 2 * source.fwhm + 1, 4 * source.fwhm + 1, pixelNoise);
    if (!(level > (2 * pixelNoise) / Math.sqrt(count))) return true;
    return value - level > Math.max(threshold * noise, MIN_CONTRAST * level);
  };

  const detections = findPeaks(footprints, { sigmas: minDip, fraction: MIN_DIP_FRACTION }).flatMap((peak) => {
    const source = describe(footprints, peak, fwhm);
    return region.includes(source) && standsOut(source, peak) ? [source] : [];
  });
  return { detections, noiseScale: footprints.noiseScale };
}

/** Whether a line through the source stays above `level` on both sides, as a trail or an amplifier's edge does. */
function isOnRidge(footprints: Footprints, { x, y, fwhm }: Detection, level: number): boolean {
  return RIDGE_DIRECTIONS.some(({ cos, sin }) =>
    RIDGE_STEPS.every(
      (step) =>
        footprints.valueAt(Math.round(x + step * fwhm * cos), Math.round(y + step * fwhm * sin)) > level,
    ),
  );
}

/** The area in pixels above half of a filtered star's peak. */
const filteredStarArea = (fwhm: number): number => (Math.PI / 4) * (1 + FILTER_WIDENING ** 2) * fwhm ** 2;

function describe(footprints: Footprints, peak: Peak, starFwhm: number): Detection {
  const { value, noise, coreArea } = peak;
  const significance = value / noise;
  const diameter = 2 * Math.sqrt(coreArea / Math.PI);
  if (coreArea > WIDE_CORE * filteredStarArea(starFwhm)) {
    // On a flat top the highest pixel could be anywhere.
    const [x, y] = [peak.coreSumX / coreArea, peak.coreSumY / coreArea];
    const isFlat = footprints.valueAt(Math.round(x), Math.round(y)) > 0.9 * value;
    if (isFlat) return { x, y, peak: value, significance, fwhm: diameter };
  }
  const { x, y } = locatePeak(footprints, peak);
  return { x, y, peak: value, significance, fwhm: starFwhm };
}
