import { InputError } from "#core";
import { isOnGrid, type Exposure, type Image, type Point, type Psf } from "#image";
import { PointIndex } from "#numerics";
import { withVariance } from "../background/variance.js";
import { SourceFlag } from "../flags.js";
import { FWHM_PER_SIGMA } from "../pixels.js";
import { Scene, SceneStar } from "./scene.js";

/** The calibration radius in pixels where nothing gives one. */
export const DEFAULT_CALIB_FLUX_RADIUS = 12;

/** Stars closer than this many FWHM are blends, and are fitted until they agree. */
const BLEND_DISTANCE = 2.5;
/** Positions closer than this many FWHM are one star, listed twice. */
const SAME_STAR = 0.02;
const MAX_SWEEPS = 200;
/** A fit has settled when its flux changes by less than this many σ. */
const SETTLED = 0.01;
/** Stars that move against each other need this many more rounds of centroiding. */
const BLEND_RECENTROIDS = 3;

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

export interface PsfFitOptions {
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
  const { fitRadius, doLocalSky = true, relocate } = options;
  const psf = requirePsf(exposure);
  if (positions.length === 0) return [];
  const scene = new Scene(exposure, withVariance(exposure).variance, psf, { fitRadius });
  const stars = starsAt(positions, exposure, SAME_STAR * psf.fwhm);
  const distinct = [...new Set(stars)].filter((star) => star !== undefined);
  const neighboursOf = neighbourLists(distinct, BLEND_DISTANCE * psf.fwhm);
  const refitAll = (): void => {
    for (const star of distinct) {
      if (doLocalSky) scene.measureSky(star);
      scene.refit(star);
    }
  };

  scene.placeAll(distinct);
  refitAll();
  for (let round = 0; relocate && round <= BLEND_RECENTROIDS; round++) {
    stars.forEach((star, index) => {
      if (!star || (round > 0 && !neighboursOf.has(star))) return;
      scene.move(star, () => relocate(scene.residual, index, star.sky));
    });
  }
  settleBlends(scene, neighboursOf);
  refitAll();
  settleBlends(scene, neighboursOf);

  const radius = options.calibFluxRadius ?? exposure.photoCalib?.calibFluxRadius ?? DEFAULT_CALIB_FLUX_RADIUS;
  const enclosed = enclosedFraction(psf, radius);
  return stars.map((star, index): PsfFlux => {
    const { x, y } = star ?? positions[index]!;
    if (!star)
      return { x, y, flux: NaN, fluxErr: NaN, sky: NaN, flags: SourceFlag.NO_DATA | SourceFlag.EDGE };
    const neighbours = neighboursOf.get(star);
    return {
      x,
      y,
      flux: star.flags & SourceFlag.NO_DATA ? NaN : star.flux * enclosed(star),
      fluxErr:
        Math.sqrt(star.variance * varianceInflation(star, neighbours ?? [], psf.fwhm)) * enclosed(star),
      sky: star.sky,
      flags: star.flags | (neighbours ? SourceFlag.BLENDED : 0),
    };
  });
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

/** Refits blended stars, each for as long as a neighbour's flux still moves. */
function settleBlends(scene: Scene, neighboursOf: ReadonlyMap<SceneStar, readonly SceneStar[]>): void {
  let pending = new Set(neighboursOf.keys());
  for (let sweep = 0; sweep < MAX_SWEEPS && pending.size > 0; sweep++) {
    const disturbed = new Set<SceneStar>();
    for (const star of pending) {
      // The second term is the rounding of a single-precision residual.
      const hasMoved =
        Math.abs(scene.refit(star)) > SETTLED * Math.sqrt(star.variance) + 1e-6 * Math.abs(star.flux);
      if (hasMoved) for (const neighbour of neighboursOf.get(star)!) disturbed.add(neighbour);
    }
    pending = disturbed;
  }
}

/** How much sharing pixels raises a flux's variance: 1 / (1 − ρ²) for each neighbour whose profile correlates by ρ. */
function varianceInflation(star: Point, neighbours: readonly Point[], fwhm: number): number {
  const sigma = (1.15 * fwhm) / FWHM_PER_SIGMA;
  return neighbours.reduce((factor, { x, y }) => {
    const correlationSquared = Math.exp(-((x - star.x) ** 2 + (y - star.y) ** 2) / (2 * sigma * sigma));
    return factor / Math.max(1 - correlationSquared, 1e-6);
  }, 1);
}

/** `computeApertureFlux` by position. It depends only on the place within a pixel, so a few places serve all. */
function enclosedFraction(psf: Psf, radius: number): (position: Point) => number {
  const steps = radius > 3 * psf.fwhm || psf.fwhm > 5 ? 2 : 8;
  const fractions = new Map<number, number>();
  return ({ x, y }) => {
    const column = Math.floor((x - Math.floor(x)) * steps);
    const row = Math.floor((y - Math.floor(y)) * steps);
    const key = row * steps + column;
    if (!fractions.has(key)) {
      fractions.set(
        key,
        psf.computeApertureFlux(radius, { x: (column + 0.5) / steps, y: (row + 0.5) / steps }),
      );
    }
    return fractions.get(key)!;
  };
}
