import { z } from "zod";
import { Config, Task, timeMethod, type ConfigClass } from "#core";
import type { Exposure, Point } from "#image";
import { PointIndex } from "#numerics";
import { withVariance } from "../background/variance.js";
import { windowedCentroid } from "../centroid/kernels.js";
import type { Detection, Detections } from "../detection/detect.js";
import { SourceFlag } from "../flags.js";
import { fitPair, type PairFit } from "./pair-fit.js";
import { requirePsf } from "./psf-fit.js";
import { Scene, SceneStar } from "./scene.js";

/** A residual peak further than this many FWHM from any source was not hidden by one. */
const SEARCH_RADIUS = 4;
/** Closer than this many pixels, an undersampled star's own pixels can pass for two. */
const MIN_SEPARATION_PIXELS = 1.8;
/** Two stars must leave at most this fraction of the misfit that they remove, or the source is extended. */
const UNEXPLAINED = 0.1;
/** The least signal to noise of each star, and the root of the least gain in χ². */
const MIN_SIGNIFICANCE = 6;

/** Wings below this fraction of the noise cannot make a peak, so they are not subtracted. */
const FAINTEST_DRAWN = 0.3;

/** Settings of {@link DeblendTask}. */
export class DeblendConfig extends Config.define({
  /** The closest pair to split, in FWHM. */
  minSeparation: z.number().positive().default(0.7).describe("The closest pair to split, in FWHM."),
}) {}

/** Finds the stars that have no peak of their own, being too close to another. Galaxies stay whole. */
export class DeblendTask<C extends DeblendConfig = DeblendConfig> extends Task<C> {
  /** The name of an instance that is given none. */
  static override defaultName = "deblend";
  /** The class of this task's config. */
  static override ConfigClass: ConfigClass = DeblendConfig;

  /**
   * Subtracts the PSF at each detection and calls `detect` on what is left. A peak there is added, after its
   * neighbour, if two stars fit the pixels and one does not. Positions come back refined.
   */
  @timeMethod
  run(
    exposure: Exposure,
    detections: readonly Detection[],
    detect: (residual: Exposure) => Detections,
  ): Detection[] {
    if (detections.length === 0) return [];
    const psf = requirePsf(exposure);
    const scene = new Scene(exposure, withVariance(exposure).variance, psf, {
      faintestDrawn: FAINTEST_DRAWN,
    });
    const stars = subtractStars(scene, detections, psf.fwhm);
    const index = new PointIndex(stars, SEARCH_RADIUS * psf.fwhm);
    const { detections: peaks, noiseScale } = detect(exposure.with({ image: scene.residual }));
    const minSeparation = Math.max(this.config.minSeparation * psf.fwhm, MIN_SEPARATION_PIXELS);
    const pairs = new Map<SceneStar, { fit: PairFit; peak: Detection } | undefined>();
    const added: Point[] = [];

    for (const peak of peaks.toSorted((a, b) => b.peak - a.peak)) {
      const near = index.within(peak.x, peak.y, SEARCH_RADIUS * psf.fwhm);
      const lightAtPeak = (star: SceneStar): number =>
        star.flux / (psf.fwhm ** 2 + distance(star, peak) ** 2) ** 2;
      const parent = near.sort((a, b) => lightAtPeak(b) - lightAtPeak(a))[0];
      if (!parent || pairs.has(parent) || parent.flags & SourceFlag.SATURATED) continue;
      const fit = fitPair(scene, psf, parent, peak);
      const isPair =
        fit !== undefined &&
        isConvincing(fit, noiseScale) &&
        [fit.parent, ...near.slice(1)].every((star) => distance(star, fit.companion) >= minSeparation);
      pairs.set(parent, isPair ? { fit, peak } : undefined);
      if (isPair) added.push(fit.companion);
    }

    // Two parents can each claim the same companion.
    const companions = new PointIndex(added, minSeparation);
    const claimed = new Set<Point>();
    const sources = detections.flatMap((detection, i) => {
      const star = stars[i]!;
      const single = [{ ...detection, x: star.x, y: star.y }];
      const pair = pairs.get(star);
      if (!pair) return single;
      const { parent, companion } = pair.fit;
      if (companions.within(companion.x, companion.y, minSeparation).some((other) => claimed.has(other)))
        return single;
      claimed.add(companion);
      return [
        { ...detection, ...parent, fwhm: psf.fwhm },
        { ...pair.peak, ...companion, fwhm: psf.fwhm },
      ];
    });
    this.metadata.set("companionCount", claimed.size);
    return sources;
  }
}

const distance = (a: Point, b: Point): number => Math.hypot(a.x - b.x, a.y - b.y);

function subtractStars(scene: Scene, detections: readonly Detection[], psfFwhm: number): SceneStar[] {
  const centreOf = (detection: Detection): Point => {
    const centre = windowedCentroid(scene.residual, detection, detection.fwhm);
    return centre && distance(centre, detection) < detection.fwhm ? centre : detection;
  };
  // A neighbour pulls a centroid, so a star that has one is centred only once that is subtracted.
  const reach = SEARCH_RADIUS * psfFwhm;
  const index = new PointIndex(detections, 2 * reach);
  const isAlone = detections.map(({ x, y }) => index.within(x, y, reach).length === 1);
  const stars = detections.map((detection, i) => {
    const { x, y } = isAlone[i] ? centreOf(detection) : detection;
    return new SceneStar(x, y);
  });
  scene.placeAll(stars);
  stars.forEach((star, i) => {
    if (!isAlone[i]) scene.move(star, () => centreOf(detections[i]!));
  });
  for (const star of stars) scene.refit(star);
  return stars;
}

function isConvincing(
  { significance, improvement, chiSquared, pixelCount }: PairFit,
  noiseScale: number,
): boolean {
  const least = MIN_SIGNIFICANCE * noiseScale;
  const excess = chiSquared - pixelCount - Math.sqrt(2 * pixelCount);
  return significance > least && improvement > least * least && excess < UNEXPLAINED * improvement;
}
