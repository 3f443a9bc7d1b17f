import type { Image } from "#image";
import { median, percentile, robustScatter } from "#numerics";

const SAMPLE_SIZE = 20_000;

/** The means of the finite pixels in blocks of `factor` × `factor`. */
export function binDown(
  image: Image,
  factor: number,
): { width: number; height: number; values: Float32Array } {
  const [width, height] = [Math.ceil(image.width / factor), Math.ceil(image.height / factor)];
  const [values, counts] = [new Float32Array(width * height), new Uint32Array(width * height)];
  const { pixels } = image;
  for (let y = 0; y < image.height; y++) {
    const row = y * image.width;
    for (let x = 0, block = Math.floor(y / factor) * width; x < image.width; block++) {
      let [sum, count] = [0, 0];
      for (const end = Math.min(x + factor, image.width); x < end; x++) {
        const value = pixels[row + x]!;
        if (!Number.isFinite(value)) continue;
        sum += value;
        count++;
      }
      values[block]! += sum;
      counts[block]! += count;
    }
  }
  return { width, height, values: values.map((sum, block) => sum / counts[block]!) };
}

/** From just below the sky to all but the brightest pixels. */
export function defaultLimits(values: Float32Array): [number, number] {
  // An odd stride does not stay in a few columns of an image whose width is a power of two.
  const stride = Math.floor(values.length / SAMPLE_SIZE) | 1;
  const finite = values.filter((value, index) => index % stride === 0 && Number.isFinite(value));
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
