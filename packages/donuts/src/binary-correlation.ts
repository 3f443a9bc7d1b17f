import type { Point } from "#image";
import { kernels, Scratch } from "#kernels";
import type { Grid } from "#numerics";

/** With more runs than this in a template, an FFT is quicker. */
const MOST_RUNS = 1000;
/** Exact scores give way to an FFT after this many per pixel of the grid, which cost about as much. */
const SCORES_PER_PIXEL = 0.12;
/** The kernel takes so many shifts at a time. */
const BATCH = 64;

const scratch = {
  sums: new Scratch(Int16Array),
  runs: new Scratch(Int32Array),
  scores: new Scratch(Int16Array),
};

/** Adjacent ones in a row of a template, up to the column before `end`. */
interface Run {
  readonly row: number;
  readonly start: number;
  readonly end: number;
}

function runsOf({ width, height, pixels }: Grid): Run[] {
  const runs: Run[] = [];
  for (let row = 0; row < height; row++) {
    for (let x = 0; x < width; x++) {
      const start = x;
      while (x < width && pixels[row * width + x] === 1) x++;
      if (x > start) runs.push({ row, start, end: x });
    }
  }
  return runs;
}

/**
 * Finds the peak of the full correlation with a template of zeros and ones, without an FFT. Running sums along the
 * grid's rows give the sum under a run of ones in two look-ups. All shifts are first scored in 16-bit integers, with
 * a known bound on the error, and then exactly if they might be the best.
 */
export class BinaryCorrelator {
  /** One more in each row than the grid has. */
  #sums = new Float64Array(0);
  #width = 0;
  #height = 0;

  private constructor(
    private readonly template: Grid,
    private readonly runs: readonly Run[],
  ) {}

  /** Undefined if the template does not suit the method. */
  static of(template: Grid): BinaryCorrelator | undefined {
    if (Array.from(template.pixels).some((value) => value !== 0 && value !== 1)) return undefined;
    const runs = runsOf(template);
    return runs.length <= MOST_RUNS ? new BinaryCorrelator(template, runs) : undefined;
  }

  /**
   * Where the template's first element lies at the peak; of equal peaks, the first. Values that are not finite count
   * as 0. Undefined if the peak is not above 0, or so many shifts come close to it that an FFT is quicker.
   */
  findPeak(grid: Grid): Point | undefined {
    const { runs, template } = this;
    const area = runs.reduce((sum, { start, end }) => sum + end - start, 0);
    // Rounding moves a score by at most one unit for each run. Cauchy and Schwarz bound the score itself.
    const error = runs.length + 1;
    const unit = Math.sqrt(area * this.#load(grid)) / (2 ** 15 - 1 - error);
    if (!(unit > 0 && unit < Infinity)) return undefined;
    const columns = grid.width + template.width - 1;
    const stride = BATCH * Math.ceil(columns / BATCH);
    const { scores, rowPeaks } = this.#scoreRoughly(unit, stride);
    const least = rowPeaks.reduce((a, b) => Math.max(a, b)) - 2 * error;

    const candidates: Point[] = [];
    for (const [row, rowPeak] of rowPeaks.entries()) {
      for (let column = 0; rowPeak >= least && column < columns; column++) {
        if (scores[row * stride + column]! >= least)
          candidates.push({ x: column + 1 - template.width, y: row + 1 - template.height });
      }
      if (candidates.length > SCORES_PER_PIXEL * grid.width * grid.height) return undefined;
    }
    let best = 0;
    let peak: Point | undefined;
    for (const candidate of candidates) {
      const score = this.scoreAt(candidate.x, candidate.y);
      if (score > best) [best, peak] = [score, candidate];
    }
    return peak;
  }

  /** The correlation with the grid that was last searched, with the template's first element at (x, y). */
  scoreAt(x: number, y: number): number {
    const [sums, width, height] = [this.#sums, this.#width, this.#height];
    let total = 0;
    for (const { row, start, end } of this.runs) {
      const first = Math.max(x + start, 0);
      const last = Math.min(x + end, width);
      const line = (y + row) * (width + 1);
      if (y + row >= 0 && y + row < height && last > first) total += sums[line + last]! - sums[line + first]!;
    }
    return total;
  }

  /** Takes a grid's running sums, and gives the sum of its squares. */
  #load({ width, height, pixels }: Grid): number {
    if (width !== this.#width || height !== this.#height) this.#sums = new Float64Array((width + 1) * height);
    [this.#width, this.#height] = [width, height];
    const sums = this.#sums;
    let squares = 0;
    for (let y = 0; y < height; y++) {
      for (let x = 0, sum = 0; x < width; x++) {
        const value = pixels[y * width + x]!;
        if (Number.isFinite(value)) {
          sum += value;
          squares += value * value;
        }
        sums[y * (width + 1) + x + 1] = sum;
      }
    }
    return squares;
  }

  /** The running sums in whole units, carried on past both ends of each row as far as the template reaches. */
  #roundedSums(unit: number, stride: number): Int16Array {
    const [sums, width, margin] = [this.#sums, this.#width, this.template.width - 1];
    const rounded = scratch.sums.reserve(stride * this.#height);
    const perUnit = 1 / unit;
    for (let y = 0; y < this.#height; y++) {
      let [to, value] = [y * stride, 0];
      for (let x = 0; x < margin; x++) rounded[to++] = 0;
      for (let x = 0; x <= width; x++)
        rounded[to++] = value = Math.floor(sums[y * (width + 1) + x]! * perUnit + 0.5) | 0;
      while (to < (y + 1) * stride) rounded[to++] = value;
    }
    return rounded;
  }

  /** The full correlation in whole units, in rows that are `stride` apart, and a bound on each row's greatest. */
  #scoreRoughly(unit: number, stride: number): { scores: Int16Array; rowPeaks: Int32Array } {
    const { runs, template } = this;
    const sumStride = stride + template.width;
    const sums = this.#roundedSums(unit, sumStride);
    const places = scratch.runs.reserve(2 * runs.length);
    places.set(runs.flatMap(({ row, start, end }) => [row * sumStride + start, row * sumStride + end]));
    const rowPeaks = new Int32Array(this.#height + template.height - 1);
    const scores = scratch.scores.reserve(stride * rowPeaks.length);
    // Only the runs from `first` to before `last` lie on the grid.
    for (let row = 0, first = runs.length, last = first; row < rowPeaks.length; row++) {
      const bottom = row + 1 - template.height;
      while (first > 0 && bottom + runs[first - 1]!.row >= 0) first--;
      while (last > 0 && bottom + runs[last - 1]!.row >= this.#height) last--;
      rowPeaks[row] = kernels().scoreRuns(
        sums.byteOffset + 2 * bottom * sumStride,
        places.byteOffset + 8 * first,
        last - first,
        scores.byteOffset + 2 * row * stride,
        stride,
      );
    }
    return { scores, rowPeaks };
  }
}
