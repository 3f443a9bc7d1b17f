import { boxAround, clipBox, UNUSABLE_PLANES, type Exposure, type Image, type Point } from "#image";
import { median, type PointIndex } from "#numerics";
import { windowedCentroid } from "../centroid/kernels.js";
import type { Detection } from "../detection/detect.js";
import { localLevel } from "../local-level.js";
import { fwhmOf, measureShape } from "../measurement/shape.js";
import { maskedPixels } from "../pixels.js";

/** Sizes are measured for this many of the brightest detections, and as many of the rest. */
const SAMPLE_SIZE = 300;
/** A fainter detection's size is too noisy to tell a star from a galaxy. */
const GOOD_SIGNIFICANCE = 15;
/** A fainter one may be noise, whose size would mislead. */
const LEAST_SIGNIFICANCE = 7;
/** Anything narrower, in pixels, is a defect. */
const MIN_FWHM = 0.9;
const MIN_AXIS_RATIO = 0.3;
/** Stars' sizes lie within this factor of each other's middle. */
const LOCUS_WIDTH = 1.12;
/** A Gaussian fitted to a typical seeing disc is this much wider than it. */
const GAUSSIAN_WIDENING = 1.12;

/** A detection that looks like a point source. */
export interface StarCandidate extends Point {
  readonly detection: Detection;
  /** The FWHM of the matching Gaussian. */
  readonly size: number;
}

export interface StellarLocus {
  /** Brightest first. */
  readonly stars: readonly StarCandidate[];
  /** Their rough FWHM in pixels; undefined if there is none. */
  readonly fwhm: number | undefined;
}

/** Picks out the stars: the smallest size that many of the bright, clean detections share. */
export function findStars(
  exposure: Exposure,
  variance: Image,
  detections: readonly Detection[],
): StellarLocus {
  const ranked = detections
    .filter((at) => at.significance >= LEAST_SIGNIFICANCE && !isSinglePixel(exposure.image, at))
    .sort((a, b) => b.significance - a.significance);
  const brightCount = ranked.findLastIndex(({ significance }) => significance >= GOOD_SIGNIFICANCE) + 1;
  const stride = Math.max(Math.ceil(brightCount / SAMPLE_SIZE) - 1, 1);
  const sample = ranked
    .slice(0, Math.max(brightCount, 5))
    .filter((_, i) => i < SAMPLE_SIZE || i % stride === 0);
  const measured = sample.flatMap((detection) => measureCandidate(exposure, variance, detection) ?? []);
  const clean = measured.filter((star) => isClean(exposure, star));
  const candidates = clean.length > 0 ? clean : measured;
  if (candidates.length === 0) return { stars: [], fwhm: undefined };

  const around = (size: number): StarCandidate[] =>
    candidates.filter((star) => star.size < size * LOCUS_WIDTH && star.size > size / LOCUS_WIDTH);
  const votes = candidates.map(({ size }) => ({
    size,
    weight: around(size).reduce((sum, { detection }) => sum + Math.min(detection.significance, 100), 0),
  }));
  const most = Math.max(...votes.map(({ weight }) => weight));
  // Galaxies and over-exposed stars may outnumber the good stars, but they are larger.
  let size = Math.min(...votes.filter(({ weight }) => weight >= most / 2).map((vote) => vote.size));
  for (let step = 0; step < 2; step++) size = median(around(size).map((star) => star.size));
  return { stars: around(size), fwhm: size / GAUSSIAN_WIDENING };
}

function isSinglePixel(image: Image, at: Point): boolean {
  const [x, y] = [Math.round(at.x), Math.round(at.y)];
  const sides = image.get(x - 1, y) + image.get(x + 1, y) + image.get(x, y - 1) + image.get(x, y + 1);
  return sides < 0.4 * image.get(x, y);
}

function measureCandidate(
  exposure: Exposure,
  variance: Image,
  detection: Detection,
): StarCandidate | undefined {
  const { image } = exposure;
  const noise = Math.sqrt(variance.get(Math.round(detection.x), Math.round(detection.y)));
  let star: StarCandidate = { x: detection.x, y: detection.y, detection, size: detection.fwhm };
  // The second pass has a window and a sky ring that suit the size that the first found.
  for (let pass = 0; pass < 2; pass++) {
    const sky = localLevel(maskedPixels(exposure), star, 3 * star.size, 5 * star.size, noise).level;
    const centre = windowedCentroid(image, star, star.size, sky) ?? (pass === 0 ? star : undefined);
    if (!centre) return undefined;
    const shape = measureShape(image, centre, star.size, sky);
    star = { x: centre.x, y: centre.y, detection, size: fwhmOf(shape) };
    if (!(star.size >= MIN_FWHM && shape.b >= MIN_AXIS_RATIO * shape.a)) return undefined;
  }
  return Math.hypot(star.x - detection.x, star.y - detection.y) < star.size / 2 + 0.5 ? star : undefined;
}

/** Whether the star's core is on the image, unsaturated, and all but free of bad pixels. */
function isClean({ image, mask }: Exposure, star: StarCandidate): boolean {
  const box = boxAround(star, Math.ceil(star.size));
  const { x0, y0, width, height } = clipBox(box, image);
  const [badBits, saturated] = [mask.bitsOf(UNUSABLE_PLANES), mask.bitsOf(["SAT"])];
  let good = 0;
  for (let y = y0; y < y0 + height; y++) {
    for (let x = x0; x < x0 + width; x++) {
      if (mask.get(x, y) & saturated) return false;
      if (Number.isFinite(image.get(x, y)) && !(mask.get(x, y) & badBits)) good++;
    }
  }
  return good >= 0.99 * box.width * box.height;
}

/** The stars whose cores no neighbour disturbs. */
export function isolatedStars(
  stars: readonly StarCandidate[],
  neighbours: PointIndex<Detection>,
  fwhm: number,
): StarCandidate[] {
  return stars.filter(({ x, y, detection }) =>
    neighbours.within(x, y, 5 * fwhm).every((other) => {
      const isClose = Math.hypot(other.x - x, other.y - y) < 3 * fwhm;
      return other === detection || other.peak < (isClose ? 0.03 : 1) * detection.peak;
    }),
  );
}
