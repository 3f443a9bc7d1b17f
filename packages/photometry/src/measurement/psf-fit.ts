import { InputError } from "#core";
import { isOnGrid, type Exposure, type Image, type Point, type Psf } from "#image";
import { PointIndex } from "#numerics";
import { SourceFlag } from "../flags.js";
import { FWHM_PER_SIGMA } from "../pixels.js";
import { fitBody } from "./body.js";
import { enclosedFraction } from "./enclosed.js";
import { measureExtendedness } from "./extendedness.js";
import type { IsolatedSource } from "./isolated-source.js";
import { Scene, SceneStar } from "./scene.js";
import { measureShape } from "./shape.js";

/** The calibration radius in pixels where nothing gives one. */
export const DEFAULT_CALIB_FLUX_RADIUS = 12;

/** Stars closer than this many FWHM are blends, and are fitted until they agree. */
const BLEND_DISTANCE = 2.5;
/** Positions closer than this many FWHM are one star, listed twice. */
const SAME_STAR = 0.02;
const MAX_SWEEPS = 200;
/** A star is running away unless its steps shrink by this factor in this many sweeps. */
const PROGRESS = { factor: 0.8, sweeps: 10 };
/** A fit has settled when its flux changes by less than this many σ. */
const SETTLED = 0.01;
/** Stars that move against each other need this many more rounds of centroiding. */
const BLEND_RECENTROIDS = 3;
/** Detections that settle within this many FWHM of each other are one source. */
const SAME_SOURCE = 0.35;
/** A source of lower signal to noise has too little light to trouble its neighbours with its shape. */
const LEAST_BODY_SIGNIFICANCE = 15;

/** The PSF fit of one source. */
export interface PsfFlux extends Point {
  /** The light within the calibration radius, in image units. */
  readonly flux: number;
  /** Its standard error, which allows for the local sky and for close neighbours. */
  readonly fluxErr: number;
  /** The level per pixel that the source stands on. */
  readonly sky: number;
  /** `SourceFlag` bits. */
  readonly flags: number;
}

/**
 * Looks at source number `index` on an image from which all others are subtracted, and returns where it is.
 * The image is valid only during the call; its bad pixels are NaN. A blended source is visited several times.
 */
export type Relocate = (isolated: Image, index: number, sky: number) => Point;

/** What else a joint fit may do. */
export interface PsfFitHooks {
  /** Whether sources that turn out to have no light, or to repeat another, are taken out. They come back with a flux of 0. */
  readonly doPrune?: boolean | undefined;
  /** Called once for each source when the fit is done, with an image like {@link Relocate}'s. */
  readonly visit?: ((isolated: Image, index: number, fit: PsfFlux) => void) | undefined;
}

export interface PsfFitOptions extends PsfFitHooks {
  /** The radius of the fitted region, in FWHM. */
  readonly fitRadius?: number;
  /** Whether each source gets a sky level of its own. */
  readonly doLocalSky?: boolean;
  /** Defaults to that of the exposure's calibration. */
  readonly calibFluxRadius?: number;
  readonly relocate?: Relocate | undefined;
}

export function requirePsf({ psf }: Exposure): Psf {
  if (psf) return psf;
  throw new InputError(
    "The exposure has no PSF. Run CalibrateImageTask on it first, or give it one with with({ psf }).",
  );
}

/** Fits the PSF at all positions jointly, on a sky-subtracted exposure. The results are in their order. */
export function fitPsfFluxes(
  exposure: Exposure,
  positions: readonly Point[],
  options: PsfFitOptions = {},
): PsfFlux[] {
  const psf = requirePsf(exposure);
  if (positions.length === 0) return [];
  return Scene.open(exposure, psf, options, (scene) => fitScene(scene, exposure, psf, positions, options));
}

function fitScene(
  scene: Scene,
  exposure: Exposure,
  psf: Psf,
  positions: readonly Point[],
  options: PsfFitOptions,
): PsfFlux[] {
  const { doLocalSky = true, relocate, doPrune, visit } = options;
  const { variance } = scene;
  const blendDistance = BLEND_DISTANCE * psf.fwhm + scene.outline.length - psf.fwhm;
  const stars = starsAt(positions, exposure, SAME_STAR * psf.fwhm);
  const present = new Set(stars.filter((star) => star !== undefined));
  let neighboursOf = neighbourLists([...present], blendDistance);
  const refitAll = (): void => {
    for (const star of present) {
      if (doLocalSky) scene.measureSky(star);
      scene.refit(star);
    }
  };
  const recentre = (needsIt: (star: SceneStar) => boolean): void =>
    stars.forEach((star, index) => {
      if (relocate && star && present.has(star) && needsIt(star))
        scene.move(star, () => relocate(scene.residual, index, star.sky));
    });
  const isDisturbed = (star: SceneStar): boolean =>
    neighboursOf.has(star) || (star.flags & SourceFlag.BAD_PIXEL) !== 0;

  scene.placeAll([...present]);
  refitAll();
  recentre(() => true);
  for (let round = 0; round < BLEND_RECENTROIDS; round++) recentre(isDisturbed);
  settleBlends(scene, neighboursOf);
  if (doPrune && prune(scene, present, SAME_SOURCE * scene.outline.breadth))
    neighboursOf = neighbourLists([...present], blendDistance);

  const context = exposure.with({ variance }) as IsolatedSource["exposure"];
  const shaped = shapeExtended(scene, context, present);
  // A star beside a galaxy looks extended, and is pulled towards it, until the galaxy has its body.
  const overlapping = underBodies(present, shaped);
  recentre((star) => overlapping.has(star) && !star.body);
  shapeExtended(
    scene,
    context,
    shaped.filter((star) => overlapping.has(star)),
  );
  refitAll();
  settleBlends(scene, neighboursOf);

  const radius = options.calibFluxRadius ?? exposure.photoCalib?.calibFluxRadius ?? DEFAULT_CALIB_FLUX_RADIUS;
  const enclosed = enclosedFraction(psf, exposure, radius);
  const { apertureCorrection = 1, psfFluxError = 0 } = exposure.characterization ?? {};
  return stars.map((star, index): PsfFlux => {
    const { x, y } = star ?? positions[index]!;
    if (!star)
      return { x, y, flux: NaN, fluxErr: NaN, sky: NaN, flags: SourceFlag.NO_DATA | SourceFlag.EDGE };
    const neighbours = neighboursOf.get(star);
    const share = enclosed(star) * apertureCorrection;
    const ofNoise =
      star.variance * varianceInflation(star, neighbours ?? [], psf.fwhm, x !== positions[index]!.x);
    const fit = {
      x,
      y,
      flux: star.flags & SourceFlag.NO_DATA ? NaN : star.flux * share,
      fluxErr: Math.sqrt(ofNoise + (psfFluxError * star.flux) ** 2) * share,
      sky: star.sky,
      flags: star.flags | (neighbours ? SourceFlag.BLENDED : 0),
    };
    if (visit && present.has(star)) scene.visit(star, () => (visit(scene.residual, index, fit), star.body));
    return fit;
  });
}

/** Takes out the stars without light, and the fainter of any two within `distance`. Says whether there were any. */
function prune(scene: Scene, present: Set<SceneStar>, distance: number): boolean {
  const [index, count] = [new PointIndex(present, 4 * distance), present.size];
  for (const star of present) {
    const twin = index
      .within(star.x, star.y, distance)
      .find((other) => other !== star && present.has(other) && other.flux >= star.flux);
    if (!twin && (star.flux > 0 || star.flags & SourceFlag.NO_DATA)) continue;
    scene.remove(star);
    present.delete(star);
    if (twin) scene.refit(twin);
  }
  return present.size < count;
}

/** Gives each extended source a body, brightest first, and returns those that have one. */
function shapeExtended(
  scene: Scene,
  exposure: IsolatedSource["exposure"],
  stars: Iterable<SceneStar>,
): SceneStar[] {
  const { residual: image, variance } = scene;
  const bright = [...stars]
    .filter(
      (star) =>
        star.flux > LEAST_BODY_SIGNIFICANCE * Math.sqrt(star.variance) &&
        !(star.flags & SourceFlag.SATURATED),
    )
    .sort((a, b) => b.flux - a.flux);
  for (const star of bright) {
    scene.visit(star, () => {
      const { x, y, sky } = star;
      if (!(measureExtendedness({ x, y, sky, image, exposure }) > 0.5)) return undefined;
      const shape = measureShape(
        image,
        star,
        scene.outline.trail ?? 1.5 * scene.outline.fwhm,
        Math.min(sky, 0),
      );
      return shape.a > 0 ? fitBody(image, variance, star, shape, star.stamp!) : undefined;
    });
  }
  return bright.filter((star) => star.body);
}

/** The sources that lie on another's body. */
function underBodies(stars: Iterable<SceneStar>, bodies: readonly SceneStar[]): Set<SceneStar> {
  const index = new PointIndex(stars, 16);
  return new Set(
    bodies.flatMap((own) => index.within(own.x, own.y, own.body!.width / 3).filter((star) => star !== own)),
  );
}

/** A star for each position on the image. Positions that coincide share one, since no fit could split them. */
function starsAt(
  positions: readonly Point[],
  exposure: Exposure,
  tolerance: number,
): (SceneStar | undefined)[] {
  const stars = positions.map((at) => (isOnGrid(at, exposure) ? new SceneStar(at.x, at.y) : undefined));
  const index = new PointIndex(
    stars.filter((star) => star !== undefined),
    4,
  );
  const shared = new Map<SceneStar, SceneStar>();
  for (const star of stars) {
    if (!star || shared.has(star)) continue;
    for (const twin of index.within(star.x, star.y, tolerance)) if (!shared.has(twin)) shared.set(twin, star);
  }
  return stars.map((star) => star && shared.get(star));
}

/** The stars within `distance` of each star that has any. */
function neighbourLists(stars: readonly SceneStar[], distance: number): Map<SceneStar, SceneStar[]> {
  const index = new PointIndex(stars, 2 * distance);
  const lists = new Map<SceneStar, SceneStar[]>();
  for (const star of stars) {
    const near = index.within(star.x, star.y, distance);
    if (near.length > 1)
      lists.set(
        star,
        near.filter((other) => other !== star),
      );
  }
  return lists;
}

/**
 * Refits blended stars, each for as long as a neighbour's flux still moves. Stars that nearly coincide could trade light
 * without end, one ever brighter and one ever more negative, so those that make no progress are bounded.
 */
function settleBlends(scene: Scene, neighboursOf: ReadonlyMap<SceneStar, readonly SceneStar[]>): void {
  const earlierSteps = new Map<SceneStar, number>();
  let pending = new Set(neighboursOf.keys());
  for (let sweep = 1; sweep <= MAX_SWEEPS && pending.size > 0; sweep++) {
    const disturbed = new Set<SceneStar>();
    for (const star of pending) {
      const step = Math.abs(scene.refit(star));
      // The second term is the rounding of a single-precision residual.
      const hasMoved = step > SETTLED * Math.sqrt(star.variance) + 1e-6 * Math.abs(star.flux);
      if (hasMoved && sweep % PROGRESS.sweeps === 0) {
        if (step > PROGRESS.factor * (earlierSteps.get(star) ?? Infinity)) star.isBounded = true;
        earlierSteps.set(star, step);
      }
      if (hasMoved) for (const neighbour of neighboursOf.get(star)!) disturbed.add(neighbour);
    }
    pending = disturbed;
  }
}

/**
 * How much sharing pixels raises a flux's variance: 1 / (1 − ρ²) for each neighbour whose profile correlates by ρ. A
 * neighbour whose position was free can mimic more of the star, by moving towards it.
 */
function varianceInflation(
  star: Point,
  neighbours: readonly Point[],
  fwhm: number,
  areFree: boolean,
): number {
  const sigma = (1.15 * fwhm) / FWHM_PER_SIGMA;
  return neighbours.reduce((factor, { x, y }) => {
    const apart = ((x - star.x) ** 2 + (y - star.y) ** 2) / (2 * sigma * sigma);
    return factor / Math.max(1 - Math.exp(-apart) * (areFree ? 1 + apart : 1), 1e-6);
  }, 1);
}
