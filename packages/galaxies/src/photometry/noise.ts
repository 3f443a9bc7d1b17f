import type { Image } from "#image";
import { fitLine, type RandomStream } from "#numerics";
import { clip } from "../clip.js";
import { BlankSky } from "./blank-sky.js";
import { placeCircles } from "./circles.js";
import type { FluxRegion } from "./flux.js";

/** The ratio of each radius of an extrapolation to the next. */
const RADIUS_STEP = 1.2;
const MAX_RADII = 10;

/** The noise of a flux. */
export interface ApertureNoise {
  /** One standard deviation, in map units; NaN without an estimate. */
  readonly noise: number;
  /** Whether circles of the aperture's own area gave it, or smaller ones, or nothing. */
  readonly method: "direct" | "extrapolated" | "none";
}

export const NO_NOISE: ApertureNoise = { noise: NaN, method: "none" };

export interface NoiseOptions {
  readonly maxCircles: number;
  readonly minCircles: number;
  readonly doExtrapolate: boolean;
}

interface Sample {
  readonly radius: number;
  readonly count: number;
  readonly noise: number;
}

/** The line through log noise against log area, at the aperture's radius. Small circles and few count less. */
function extrapolate(samples: readonly Sample[], target: number): ApertureNoise {
  const line = fitLine(
    samples.map(({ radius }) => 2 * Math.log10(radius / target)),
    samples.map(({ noise }) => Math.log10(noise)),
    samples.map(({ radius, count }) => Math.log10(1 + (1 + (target / radius) ** 2) / Math.sqrt(count)) ** -2),
  );
  return line ? { noise: 10 ** line.intercept, method: "extrapolated" } : NO_NOISE;
}

/** The scatter of fluxes in random circles of an aperture's area, extrapolated from smaller ones if too few fit. */
export function estimateNoise(
  image: Image,
  { ellipse, annulus }: FluxRegion,
  random: RandomStream,
  options: NoiseOptions,
): ApertureNoise {
  const sky = new BlankSky(image, ellipse, annulus);
  function sampleAt(radius: number): Sample | undefined {
    const circles = placeCircles(sky, radius, options.maxCircles, random);
    if (circles.length < options.minCircles) return undefined;
    const fluxes = circles.map((centre) => sky.fluxIn(centre, radius));
    return { radius, count: circles.length, noise: clip(fluxes).std };
  }

  const target = Math.sqrt(ellipse.a * ellipse.b);
  const direct = sampleAt(target);
  if (direct) return { noise: direct.noise, method: "direct" };
  if (!options.doExtrapolate) return NO_NOISE;
  const samples: Sample[] = [];
  for (
    let k = Math.ceil(Math.log(target) / Math.log(RADIUS_STEP)) - 1;
    k >= 1 && samples.length < MAX_RADII;
    k--
  ) {
    const sample = sampleAt(RADIUS_STEP ** k);
    if (sample && sample.noise > 0) samples.push(sample);
  }
  return extrapolate(samples, target);
}
