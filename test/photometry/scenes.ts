import { Exposure, Image } from "#image";
import { convolve, RandomStream } from "#numerics";
import { simulateStarField, type StarFieldOptions } from "#photometry";
import { rowsOf } from "./support.js";

type Recipe = (value: number, x: number, y: number, random: RandomStream) => number;

/** A star field without gain or WCS, each of whose noise-free pixels has gone through `recipe`. */
export function scene(options: StarFieldOptions, recipe: Recipe) {
  const { exposure, truth } = simulateStarField({ ...options, noise: false });
  const { width, height, pixels } = exposure.image;
  const random = new RandomStream("scene", options.seed);
  const made = pixels.map((value, i) => recipe(value, i % width, Math.floor(i / width), random));
  return { exposure: new Exposure({ image: new Image(width, height, made) }), stars: rowsOf(truth) };
}

const photons: Recipe = (value, _x, _y, random) => random.poisson(value);

/** A response that rolls off to a ceiling, grain two pixels wide, and whole numbers. */
export function plateScan() {
  const random = new RandomStream("grain");
  const white = {
    width: 400,
    height: 400,
    pixels: Float64Array.from({ length: 400 * 400 }, () => random.normal()),
  };
  const grain = convolve(white, { width: 2, height: 2, pixels: [0.5, 0.5, 0.5, 0.5] }).pixels;
  const options = {
    width: 400,
    stars: 70,
    fluxRange: [1500, 3e6],
    fwhm: 3.5,
    beta: 3,
    minSeparation: 30,
  } as const;
  return scene(options, (value, x, y) =>
    Math.round(3000 + 20_000 * (1 - Math.exp(-value / 1500)) + 150 * grain[y * 400 + x]!),
  );
}

/** Clouds on several scales, up to 30 times the sky. */
export function nebula() {
  const random = new RandomStream("clouds");
  const clouds = Array.from({ length: 14 }, () => ({
    x: random.uniform(50, 350),
    y: random.uniform(50, 350),
    size: random.uniform(12, 60),
    peak: random.uniform(100, 2500),
  }));
  const glow = (x: number, y: number) =>
    clouds.reduce(
      (sum, c) => sum + c.peak * Math.exp(-((x - c.x) ** 2 + (y - c.y) ** 2) / (2 * c.size ** 2)),
      0,
    );
  const options = { width: 400, stars: 90, fluxRange: [6000, 3e5], minSeparation: 15 } as const;
  return scene(options, (value, x, y, noise) => noise.poisson(value + glow(x, y)));
}

/** A few soft stars, vignetting, and a hot pixel in every 500. */
export function amateurFrame(fwhm: number) {
  const fluxRange = [400 * fwhm ** 2, 8000 * fwhm ** 2] as const;
  return scene(
    { width: 500, height: 400, stars: 9, fwhm, beta: 3.5, fluxRange, minSeparation: 6 * fwhm },
    (value, x, y, random) => {
      const lit = random.poisson(value * (1 - ((x - 250) ** 2 + (y - 200) ** 2) / 6e5));
      return Math.round(
        500 + lit + random.normal(0, 8) + (random.uniform() < 0.002 ? 150 * 300 ** random.uniform() : 0),
      );
    },
  );
}

/** A tilted square of data, with `fill` around it. */
export function padded(fill: number) {
  const inside = (x: number, y: number, margin = 0) => Math.abs(x - 200) + Math.abs(y - 200) < 210 - margin;
  const { exposure, stars } = scene({ width: 400, minSeparation: 15 }, (value, x, y, random) =>
    inside(x, y) ? photons(value, x, y, random) : fill,
  );
  return { exposure, stars: stars.filter(({ x, y }) => inside(x, y, 4)), allStars: stars };
}

/** Stars that are cut off at one level. */
export const clipped = () =>
  scene({ width: 400, stars: 70, fluxRange: [2000, 5e6], minSeparation: 30 }, (...pixel) =>
    Math.min(photons(...pixel), 30_000),
  );
