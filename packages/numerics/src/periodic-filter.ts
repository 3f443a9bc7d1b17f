import { ComplexScratch, fastLength, Fft } from "./fft.js";

const work = new ComplexScratch();

/** Filters square grids that wrap around at their edges, by FFT. */
export class PeriodicFilter {
  /** The grids' width and height. */
  readonly side: number;
  readonly #fft: Fft;

  /** Chooses the least `side` from `minimumSide` up that is quick to transform. */
  constructor(minimumSide: number) {
    this.side = fastLength(Math.ceil(minimumSide));
    this.#fft = new Fft(this.side, this.side);
  }

  /** The frequency of a response's row or column, in cycles per element, from −½ to ½. */
  frequencyAt(index: number): number {
    return index / this.side - Math.round(index / this.side);
  }

  /**
   * Multiplies each grid's spectrum by `response`, in place. All are row-major. The response must be equal at
   * opposite frequencies, which lets two grids share one transform.
   */
  apply(response: Float64Array, grids: readonly Float64Array[]): void {
    const { side } = this;
    const { stride, size } = this.#fft;
    for (let first = 0; first < grids.length; first += 2) {
      const pair = grids.slice(first, first + 2);
      const { re, im } = work.zeros(size);
      pair.forEach((grid, part) => copyRows(grid, side, part === 0 ? re : im, stride, side));
      this.#fft.forward({ re, im });
      for (let y = 0; y < side; y++) {
        for (let x = 0, at = y * stride; x < side; x++, at++) {
          const factor = response[y * side + x]! / (side * side);
          re[at]! *= factor;
          im[at]! *= factor;
        }
      }
      this.#fft.inverse({ re, im });
      pair.forEach((grid, part) => copyRows(part === 0 ? re : im, stride, grid, side, side));
    }
  }
}

function copyRows(
  from: Float64Array,
  fromStride: number,
  to: Float64Array,
  toStride: number,
  side: number,
): void {
  for (let y = 0; y < side; y++) to.set(from.subarray(y * fromStride, y * fromStride + side), y * toStride);
}
