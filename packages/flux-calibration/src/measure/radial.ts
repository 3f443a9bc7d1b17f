import { apertureSum, forEachOverlap, type Image } from "#image";
import { lowestSky, type Star } from "./star.js";

/** The light in a circle. */
export interface EnclosedRate {
  /** With the sky, in ADU/s. */
  readonly sum: number;
  /** Without the sky, in e⁻/s. */
  readonly rate: number;
  readonly error: number;
}

/** All NaN if the circle crosses the edge or holds a non-finite pixel, since it would then miss some of the star. */
export function enclosedRate(star: Star, repaired: Image, radius: number, gain: number): EnclosedRate {
  const { sum, flags } = apertureSum(repaired, { shape: "circle", ...star.centre, radius });
  if (flags !== 0) return { sum: NaN, rate: NaN, error: NaN };
  const { mean, std, count } = star.sky;
  const area = Math.PI * radius ** 2;
  const rate = gain * (sum - mean * area);
  const variance =
    Math.max(rate, 0) / star.readout.exposureTime + (gain * std) ** 2 * (area + area ** 2 / count);
  return { sum, rate, error: Math.sqrt(variance) };
}

/** The mean of a ring's good pixels in ADU/s, sky included, with its shot noise. NaN if it has none. */
export function ringBrightness(
  star: Star,
  inner: number,
  outer: number,
  gain: number,
  dropLow: boolean,
): { brightness: number; error: number } {
  const lowest = dropLow ? lowestSky(star) : -Infinity;
  let sum = 0;
  let count = 0;
  const add = (x: number, y: number): void => {
    const value = star.image.get(x, y);
    if (star.mask.get(x, y) !== 0 || value < lowest) return;
    sum += value;
    count++;
  };
  forEachOverlap(
    star.image,
    { shape: "annulus", ...star.centre, inner: Math.max(inner, 0), outer },
    add,
    "center",
  );
  return {
    brightness: sum / count,
    error: Math.sqrt(Math.max(sum, 0) / (gain * star.readout.exposureTime)) / count,
  };
}
