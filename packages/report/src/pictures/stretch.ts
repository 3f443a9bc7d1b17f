import type { Image } from "#image";
import { copyBytes, kernels, Scratch } from "#kernels";
import { median, percentile, robustScatter } from "#numerics";

const SAMPLE_SIZE = 20_000;

const scratch = {
  row: new Scratch(Float32Array),
  sums: new Scratch(Float64Array),
  counts: new Scratch(Int32Array),
};

/** The means of the finite pixels in blocks of `factor` × `factor`. */
export function binDown(
  image: Image,
  factor: number,
): { width: number; height: number; values: Float32Array } {
  const [width, height] = [Math.ceil(image.width / factor), Math.ceil(image.height / factor)];
  const values = new Float32Array(width * height);
  const row = scratch.row.reserve(image.width);
  const sums = scratch.sums.reserve(image.width).fill(0).byteOffset;
  const counts = scratch.counts.reserve(image.width).fill(0).byteOffset;
  const { addFiniteRow, takeMeans } = kernels();
  for (let y = 0; y < image.height; y++) {
    const pixels = image.pixels.subarray(y * image.width, (y + 1) * image.width);
    if (pixels instanceof Float32Array) copyBytes(pixels, row);
    else row.set(pixels);
    addFiniteRow(row.byteOffset, image.width, sums, counts);
    if ((y + 1) % factor !== 0 && y + 1 < image.height) continue;
    takeMeans(sums, counts, image.width, factor, row.byteOffset);
    values.set(row.subarray(0, width), Math.floor(y / factor) * width);
  }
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
