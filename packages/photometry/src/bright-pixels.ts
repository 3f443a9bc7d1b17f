import type { Pixels } from "#image";
import { copyBytes, inParallel } from "#kernels";

const CHUNK = 2 ** 17;
/** More than single precision can round a level by. */
const ROUNDING = 1e-6;

/**
 * Calls `visit`, in order, with the indices of the pixels that are at least `level`, or with `variances` at least
 * `level` times their noise. It may be given some that are just below, so it must test them; and it must not call this itself.
 */
export function scanBrightPixels(
  pixels: Pixels,
  level: number,
  visit: (indices: Int32Array) => void,
  variances?: Pixels,
): void {
  const least = level * (1 - Math.sign(level) * ROUNDING);
  const jobs = Math.ceil(pixels.length / CHUNK);
  const length = Math.min(CHUNK, pixels.length);
  const partOf = (plane: Pixels, job: number): Pixels => plane.subarray(job * CHUNK, (job + 1) * CHUNK);
  if (pixels instanceof Float64Array || variances instanceof Float64Array) {
    const indices = new Int32Array(length);
    for (let job = 0; job < jobs; job++) {
      let count = 0;
      for (let i = job * CHUNK, end = Math.min(i + CHUNK, pixels.length); i < end; i++)
        if (pixels[i]! >= (variances ? least * Math.sqrt(variances[i]!) : least)) indices[count++] = i;
      visit(indices.subarray(0, count));
    }
    return;
  }
  inParallel({
    kernel: "listAtLeast",
    jobs,
    arrays: (take) => ({
      indices: take(Int32Array, length),
      values: take(Float32Array, length),
      squares: variances && take(Float32Array, length),
    }),
    prepare: (job, { indices, values, squares }) => {
      const part = partOf(pixels, job);
      copyBytes(part, values);
      if (squares) copyBytes(partOf(variances!, job), squares);
      return [
        indices.byteOffset,
        values.byteOffset,
        part.length,
        squares?.byteOffset ?? 0,
        least,
        job * CHUNK,
      ];
    },
    collect: (_, { indices }, count) => visit(indices.subarray(0, count)),
  });
}
