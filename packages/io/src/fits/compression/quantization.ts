import type { Pixels } from "#image";
import { copyBytes, kernels, Scratch } from "#kernels";

/** How one tile's integers stand for floats. */
export interface Quantization {
  readonly scale: number;
  readonly zero: number;
  /** The integer that means NaN. */
  readonly blank: number;
  /** The tile's place in the sequence of dither offsets; undefined without dithering. */
  readonly seed: number | undefined;
  /** Whether exact zeros have an integer of their own, as in `SUBTRACTIVE_DITHER_2`. */
  readonly keepsZeros: boolean;
}

export const DEFAULT_BLANK = -2147483647;
const EXACT_ZERO = -2147483646;
const SEQUENCE_LENGTH = 10_000;

const scratch = {
  offsets: new Scratch(Float64Array),
  integers: new Scratch(Int32Array),
  floats: new Scratch(Float32Array),
  doubles: new Scratch(Float64Array),
};
let sequence: Float64Array | undefined;

/**
 * The standard's dither offsets: the Park–Miller generator from a seed of 1, in single precision. As many zeros
 * follow, for tiles without dithering.
 */
export function ditherSequence(): Float64Array {
  if (sequence) return sequence;
  sequence = scratch.offsets.reserve(2 * SEQUENCE_LENGTH);
  for (let i = 0, state = 1; i < SEQUENCE_LENGTH; i++) {
    state = (state * 16807) % 2147483647;
    sequence[i] = Math.fround(state / 2147483647);
  }
  return sequence;
}

export function dequantize(integers: Int32Array, out: Pixels, quantization: Quantization): void {
  const { scale, zero, blank, seed, keepsZeros } = quantization;
  const { dequantizeRun, replaceMarked } = kernels();
  const offsets = ditherSequence();
  const [isDithered, isSingle] = [seed !== undefined, out instanceof Float32Array];
  const input = scratch.integers.reserve(SEQUENCE_LENGTH);
  const values = (isSingle ? scratch.floats : scratch.doubles).reserve(SEQUENCE_LENGTH);
  for (let done = 0, pass = seed ?? 0; done < integers.length; pass++) {
    const first = isDithered ? Math.floor(offsets[pass % SEQUENCE_LENGTH]! * 500) : SEQUENCE_LENGTH;
    const count = Math.min(integers.length - done, SEQUENCE_LENGTH - (first % SEQUENCE_LENGTH));
    copyBytes(integers.subarray(done, done + count), input);
    dequantizeRun(
      input.byteOffset,
      offsets.byteOffset + 8 * first,
      values.byteOffset,
      count,
      isDithered ? 0.5 : 0,
      scale,
      zero,
      isSingle,
    );
    if (keepsZeros) replaceMarked(input.byteOffset, values.byteOffset, count, EXACT_ZERO, 0, isSingle);
    if (blank === (blank | 0))
      replaceMarked(input.byteOffset, values.byteOffset, count, blank, NaN, isSingle);
    copyBytes(values.subarray(0, count), out.subarray(done));
    done += count;
  }
}
