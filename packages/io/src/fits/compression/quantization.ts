import type { Pixels } from "#image";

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

let sequence: Float32Array | undefined;

/** The standard's dither offsets: the Park–Miller generator from a seed of 1, in single precision. */
function ditherSequence(): Float32Array {
  let state = 1;
  return (sequence ??= Float32Array.from({ length: SEQUENCE_LENGTH }, () => {
    state = (state * 16807) % 2147483647;
    return state / 2147483647;
  }));
}

export function dequantize(integers: Int32Array, out: Pixels, quantization: Quantization): void {
  const { scale, zero, blank, seed, keepsZeros } = quantization;
  if (seed === undefined) {
    for (let i = 0; i < integers.length; i++)
      out[i] = integers[i] === blank ? NaN : integers[i]! * scale + zero;
    return;
  }
  const offsets = ditherSequence();
  for (let i = 0, pass = seed; i < integers.length; pass++) {
    // `| 0` keeps the indices in integer registers, which halves the time.
    let next = (offsets[pass % SEQUENCE_LENGTH]! * 500) | 0;
    for (const end = Math.min(integers.length, i + SEQUENCE_LENGTH - next) | 0; i < end; i++, next++) {
      const integer = integers[i]!;
      if (integer === blank) out[i] = NaN;
      else if (integer === EXACT_ZERO && keepsZeros) out[i] = 0;
      else out[i] = (integer - offsets[next]! + 0.5) * scale + zero;
    }
  }
}
