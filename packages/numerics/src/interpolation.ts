import { InputError } from "#core";
import type { Grid } from "./grid.js";

/** Interpolates linearly in a table with ascending `xs`. Beyond it, gives `outside`, or else the nearest end's value. */
export function interpolateLinear(
  xs: ArrayLike<number>,
  ys: ArrayLike<number>,
  x: number,
  outside?: number,
): number {
  if (xs.length === 0 || xs.length !== ys.length) {
    throw new InputError(
      `Interpolation needs as many values as positions, not ${ys.length} for ${xs.length}.`,
    );
  }
  let low = 0;
  let high = xs.length - 1;
  if (Number.isNaN(x)) return NaN;
  if (x < xs[low]!) return outside ?? ys[low]!;
  if (x > xs[high]!) return outside ?? ys[high]!;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (xs[middle]! <= x) low = middle;
    else high = middle;
  }
  if (x === xs[high]) return ys[high]!;
  return ys[low]! + ((x - xs[low]!) / (xs[high]! - xs[low]!)) * (ys[high]! - ys[low]!);
}

/** Interpolates between the four nearest elements. NaN more than half an element beyond the outermost ones. */
export function interpolateBilinear({ width, height, pixels }: Grid, x: number, y: number): number {
  if (!(x >= -0.5 && y >= -0.5 && x <= width - 0.5 && y <= height - 0.5)) return NaN;
  const u = Math.min(Math.max(x, 0), width - 1);
  const v = Math.min(Math.max(y, 0), height - 1);
  const left = Math.floor(u);
  const right = Math.ceil(u);
  const alongRow = (row: number): number =>
    pixels[row * width + left]! * (1 - (u - left)) + pixels[row * width + right]! * (u - left);
  const below = Math.floor(v);
  return alongRow(below) * (1 - (v - below)) + alongRow(Math.ceil(v)) * (v - below);
}

/**
 * Writes into `out` the weights of samples −1, 0, 1 and 2 for a point at `t` (0 to 1), by cubic
 * convolution (Catmull–Rom). It is exact for quadratics, so it keeps an image's flux and centroid.
 */
export function cubicWeights(t: number, out: Float64Array): void {
  out[0] = ((2 - t) * t - 1) * t * 0.5;
  out[1] = ((3 * t - 5) * t * t + 2) * 0.5;
  out[2] = ((4 - 3 * t) * t + 1) * t * 0.5;
  out[3] = (t - 1) * t * t * 0.5;
}

const xWeights = new Float64Array(4);
const yWeights = new Float64Array(4);

/** Interpolates by cubic convolution, taking everything beyond the grid as 0. */
export function interpolateBicubic({ width, height, pixels }: Grid, x: number, y: number): number {
  const left = Math.floor(x) - 1;
  const top = Math.floor(y) - 1;
  cubicWeights(x - left - 1, xWeights);
  cubicWeights(y - top - 1, yWeights);
  let sum = 0;
  for (let row = Math.max(top, 0); row < Math.min(top + 4, height); row++) {
    for (let column = Math.max(left, 0); column < Math.min(left + 4, width); column++) {
      sum += yWeights[row - top]! * xWeights[column - left]! * pixels[row * width + column]!;
    }
  }
  return sum;
}

/** The offset from the middle of three evenly spaced values to their parabola's maximum; 0 if it has none. */
export function parabolaPeakOffset(before: number, middle: number, after: number): number {
  const curvature = before - 2 * middle + after;
  return curvature < 0 ? (0.5 * (before - after)) / curvature : 0;
}
