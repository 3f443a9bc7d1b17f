import { z } from "zod";
import { Config, Task, timeMethod, type ConfigClass } from "#core";
import { isOnGrid, type Exposure, type Point, type Psf } from "#image";
import { PointIndex } from "#numerics";
import type { Detection, Detections } from "../detection/detect.js";
import type { Surroundings } from "../detection/region.js";
import { SourceFlag } from "../flags.js";
import { centreOf } from "../psf/outline.js";
import { fitPair, misfitOfGalaxy, type PairFit } from "./pair-fit.js";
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

/** A source stays whole if a galaxy fits it better than two stars, by this much χ². */
const GALAXY_MARGIN = 4;
const MAX_ROUNDS = 4;
/** Another search follows if the last added this share of the sources. */
const WORTH_ANOTHER_ROUND = 0.02;

/** Wings below this fraction of the noise cannot make a peak, so they are not subtracted. */
const FAINTEST_DRAWN = 0.3;

/** Settings of {@link DeblendTask}. */
export class DeblendConfig extends Config.define({
  minSeparation: z.number().positive().default(0.7).describe("The closest pair to split, in FWHM."),
}) {}

/** Finds the stars that have no peak of their own, being too close to another. Galaxies stay whole. */
export class DeblendTask<C extends DeblendConfig = DeblendConfig> extends Task<C> {
  static override defaultName = "deblend";
  static override ConfigClass: ConfigClass = DeblendConfig;

  /**
   * Subtracts the PSF at each detection and calls `detect` on what is left, saying where to look. A peak there is added, after the
   * others, if two stars fit the pixels and one does not. Positions come back refined.
   */
  @timeMethod
  run(
    exposure: Exposure,
    detections: readonly Detection[],
    detect: (residual: Exposure, near?: Surroundings) => Detections,
  ): Detection[] {
    if (detections.length === 0) return [];
    const psf = requirePsf(exposure);
    const options = { faintestDrawn: FAINTEST_DRAWN };
    return Scene.open(exposure, psf, options, (scene) => {
      const sources = new Map(subtractStars(scene, detections).map((star, i) => [star, detections[i]!]));
      const radius = SEARCH_RADIUS * scene.outline.fwhm;
      // A crowd is resolved a layer at a time, since each star that is found uncovers its neighbours.
      for (let round = 0; round < MAX_ROUNDS; round++) {
        const before = sources.size;
        const near = { places: [...sources.keys()], radius };
        this.#splitPairs(scene, psf, sources, detect(exposure.with({ image: scene.residual }), near));
        if (sources.size - before <= WORTH_ANOTHER_ROUND * before) break;
      }
      this.metadata.set("companionCount", sources.size - detections.length);
      return Array.from(sources, ([{ x, y }, detection]) => ({ ...detection, x, y }));
    });
  }

  #splitPairs(
    scene: Scene,
    psf: Psf,
    sources: Map<SceneStar, Detection>,
    { detections: peaks, noiseScale }: Detections,
  ): void {
    const { length, fwhm } = scene.outline;
    const reach = SEARCH_RADIUS * fwhm;
    const index = new PointIndex(sources.keys(), reach);
    const minSeparation = Math.max(this.config.minSeparation * length, MIN_SEPARATION_PIXELS);
    const companionsOf = new Map<SceneStar, SceneStar | undefined>();
    for (const peak of peaks.toSorted((a, b) => b.peak - a.peak)) {
      const near = index.within(peak.x, peak.y, reach);
      const lightAtPeak = (star: SceneStar): number =>
        star.flux / (fwhm ** 2 + distance(star, peak) ** 2) ** 2;
      const parent = near.sort((a, b) => lightAtPeak(b) - lightAtPeak(a))[0];
      if (!parent || companionsOf.has(parent) || parent.flags & SourceFlag.SATURATED) continue;
      companionsOf.set(parent, undefined);
      const fit = fitPair(scene, psf, parent, peak);
      const others = [...near.slice(1), ...near.flatMap((star) => companionsOf.get(star) ?? [])];
      if (
        !fit ||
        !isConvincing(fit, noiseScale) ||
        !isOnGrid(fit.companion, scene.residual) ||
        !isOnGrid(fit.parent, scene.residual)
      )
        continue;
      if (![fit.parent, ...others].every((star) => distance(star, fit.companion) >= minSeparation)) continue;
      if (misfitOfGalaxy(scene, psf, parent, peak) < fit.chiSquared - GALAXY_MARGIN) continue;
      const companion = new SceneStar(fit.companion.x, fit.companion.y);
      scene.move(parent, () => fit.parent);
      scene.placeAll([companion]);
      for (let pass = 0; pass < 3; pass++) for (const star of [parent, companion]) scene.refit(star);
      companionsOf.set(parent, companion);
      sources.set(parent, { ...sources.get(parent)!, fwhm }).set(companion, { ...peak, fwhm });
    }
  }
}

const distance = (a: Point, b: Point): number => Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);

function subtractStars(scene: Scene, detections: readonly Detection[]): SceneStar[] {
  const { fwhm: psfFwhm, trail } = scene.outline;
  const centreNear = (detection: Detection): Point => {
    const centre = centreOf(scene.residual, detection, { fwhm: detection.fwhm, trail });
    return centre && distance(centre, detection) < detection.fwhm ? centre : detection;
  };
  // A neighbour pulls a centroid, so a star that has one is centred only once that is subtracted.
  const reach = SEARCH_RADIUS * psfFwhm;
  const index = new PointIndex(detections, 2 * reach);
  const isAlone = detections.map(({ x, y }) => index.within(x, y, reach).length === 1);
  const stars = detections.map((detection, i) => {
    const { x, y } = isAlone[i] ? centreNear(detection) : detection;
    return new SceneStar(x, y);
  });
  scene.placeAll(stars);
  stars.forEach((star, i) => {
    if (!isAlone[i]) scene.move(star, () => centreNear(detections[i]!));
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
