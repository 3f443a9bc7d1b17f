import { kernels, Scratch } from "#kernels";

/** Complex numbers, as two arrays in the kernels' memory. Swapping them turns a forward transform into an inverse one. */
export interface ComplexArray {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

/** Room for complex numbers in the kernels' memory. Keep one for each use, as a constant. */
export class ComplexScratch {
  readonly #re = new Scratch(Float64Array);
  readonly #im = new Scratch(Float64Array);

  zeros(length: number): ComplexArray {
    const zerosIn = (part: Scratch<Float64Array>): Float64Array => {
      const values = part.reserve(length).subarray(0, length);
      kernels().clearBytes(values.byteOffset, values.byteLength);
      return values;
    };
    return { re: zerosIn(this.#re), im: zerosIn(this.#im) };
  }
}

/** The least length of the form 2ᵃ3ᵇ that is at least `minimum`. */
export function fastLength(minimum: number): number {
  let best = Infinity;
  for (let odd = 1; odd < 3 * minimum; odd *= 3) {
    let length = odd;
    while (length < minimum) length *= 2;
    best = Math.min(best, length);
  }
  return best;
}

const buffers = new Scratch(Float64Array);
/** By length, of which few are possible. */
const twiddleTables = new Map<number, Float64Array>();

function twiddlesFor(length: number): Float64Array {
  let twiddles = twiddleTables.get(length);
  if (twiddles) return twiddles;
  twiddleTables.set(length, (twiddles = new Scratch(Float64Array).reserve(2 * length)));
  for (let k = 0; k < length; k++) {
    twiddles[2 * k] = Math.cos((-2 * Math.PI * k) / length);
    twiddles[2 * k + 1] = Math.sin((-2 * Math.PI * k) / length);
  }
  return twiddles;
}

/** Element k of line j is at `j × lineStep + k × step`. */
function transformLines(
  { re, im }: ComplexArray,
  length: number,
  count: number,
  lineStep: number,
  step: number,
): void {
  const [twiddles, room] = [twiddlesFor(length).byteOffset, buffers.reserve(8 * length).byteOffset];
  kernels().transformLines(re.byteOffset, im.byteOffset, count, lineStep, step, length, twiddles, room);
}

/** Two-dimensional transforms of row-major grids, in place and without scaling. */
export class Fft {
  /** The distance between rows. Rows that were a power of two apart would drive each other out of the cache. */
  readonly stride: number;
  /** How many elements a grid takes up. */
  readonly size: number;

  /** {@link fastLength} must have given both. */
  constructor(
    readonly width: number,
    readonly height: number,
  ) {
    this.stride = width % 16 === 0 ? width + 8 : width;
    this.size = this.stride * height;
  }

  /** All rows after the first `rowCount` must be zero. */
  forward(grid: ComplexArray, rowCount = this.height): void {
    transformLines(grid, this.width, rowCount, this.stride, 1);
    transformLines(grid, this.height, this.width, 1, this.stride);
  }

  /** Only the first `rowCount` rows of the result are worked out. */
  inverse({ re, im }: ComplexArray, rowCount = this.height): void {
    transformLines({ re: im, im: re }, this.height, this.width, 1, this.stride);
    transformLines({ re: im, im: re }, this.width, rowCount, this.stride, 1);
  }
}

/** In place. */
export function multiply({ re, im }: ComplexArray, factor: ComplexArray): void {
  kernels().multiplyComplex(
    re.byteOffset,
    im.byteOffset,
    factor.re.byteOffset,
    factor.im.byteOffset,
    re.length,
  );
}
