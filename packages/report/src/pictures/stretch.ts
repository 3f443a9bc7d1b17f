import type { Image, Pixels } from "#image";
import { median, percentile, robustScatter } from "#numerics";

const SAMPLE_SIZE = 20_000;

function addRow(row: Pixels, factor: number, sums: Float32Array, counts: Uint32Array): void {
  for (let block = 0; block < sums.length; block++) {
    const start = block * factor;
    const end = Math.min(start + factor, row.length);
    let sum = 0;
    let count = end - start;
    for (let x = start; x < end; x++) sum += row[x]!;
    // Few blocks have a pixel to leave out, so only those are searched for it.
    if (!Number.isFinite(sum)) {
      sum = 0;
      for (let x = start; x < end; x++) {
        if (Number.isFinite(row[x])) sum += row[x]!;
        else count--;
      }
    }
    sums[block]! += sum;
    counts[block]! += count;
  }
}

/** The means of the finite pixels in blocks of `factor` × `factor`. */
export function binDown(
  image: Image,
  factor: number,
): { width: number; height: number; values: Float32Array } {
  const [width, height] = [Math.ceil(image.width / factor), Math.ceil(image.height / factor)];
  const [values, counts] = [new Float32Array(width * height), new Uint32Array(width * height)];
  for (let y = 0; y < image.height; y++) {
    const first = Math.floor(y / factor) * width;
    const row = image.pixels.subarray(y * image.width, (y + 1) * image.width);
    addRow(row, factor, values.subarray(first, first + width), counts.subarray(first, first + width));
  }
  for (let block = 0; block < values.length; block++) values[block]! /= counts[block]!;
  return { width, height, values };
}

/** From just below the sky to all but the brightest pixels. */
export function defaultLimits(values: Float32Array): [number, number] {
  // An odd stride does not stay in a few columns of an image whose width is a power of two.
  const stride = Math.floor(values.length / SAMPLE_SIZE) | 1;
  const finite: number[] = [];
  for (let i = 0; i < values.length; i += stride) if (Number.isFinite(values[i])) finite.push(values[i]!);
  if (finite.length === 0) return [0, 1];
  const [sky, noise] = [median(finite), robustScatter(finite)];
  const low = Math.max(sky - 2 * noise, percentile(finite, 0.5));
  return [low, Math.max(percentile(finite, 99.8), low + 12 * noise)];
}

const ASINH_OF_WHITE = Math.asinh(15);

/** Maps a fraction of the way between the limits to a fraction of white. */
export const STRETCHES = {
  linear: (fraction: number): number => fraction,
  asinh: (fraction: number): number => Math.asinh(15 * fraction) / ASINH_OF_WHITE,
  log: (fraction: number): number => Math.log1p(1000 * fraction) / Math.log1p(1000),
};
