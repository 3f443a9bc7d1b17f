import type { Image, Point } from "#image";
import { parabolaPeakOffset, type Grid } from "#numerics";
import { TemplateMatcher, type TemplateMatch } from "#photometry";

/** The search starts from squares of 2 ** TOP_LEVEL shifts on a side. */
const TOP_LEVEL = 5;
/** Ruling out shifts gives way to an FFT after this many bounds per pixel of the box, which cost about as much. */
const BOUNDS_PER_PIXEL = 0.15;

/** 1 for each pixel of a set, and 0 for the others. */
type PixelSet = Grid<Uint8Array>;

/** A set of pixels, as the row, first column and end column of each of its runs. */
type Runs = Int32Array;

/** What a template covers at some shift of a square of shifts, and what it covers at all of them. */
interface Coverage {
  readonly sometimes: Runs;
  readonly always: Runs;
}

/** A square of shifts. Its position is that of the template's first pixel at the first shift. */
interface Square extends Point {
  /** No shift in the square scores more. For a single shift, this is its score. */
  readonly bound: number;
}

function runsOf({ width, height, pixels }: PixelSet): Runs {
  const runs: number[] = [];
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const start = x;
      while (x < width && pixels[y * width + x] === 1) x++;
      if (x > start) runs.push(y, start, x);
    }
  }
  return Int32Array.from(runs);
}

/** The pixels that at least `needed` of four copies of `set` cover, when shifted by 0 or `step` along each axis. */
function overlay({ width, height, pixels }: PixelSet, step: number, needed: number): PixelSet {
  const stride = width + step;
  const counts = new Uint8Array(stride * (height + step));
  for (let y = 0; y < height; y++) {
    for (let x = 0, i = y * stride; x < width; x++, i++) {
      if (pixels[y * width + x] === 0) continue;
      counts[i]!++;
      counts[i + step]!++;
      counts[i + step * stride]!++;
      counts[i + step * stride + step]!++;
    }
  }
  for (let i = 0; i < counts.length; i++) counts[i] = counts[i]! >= needed ? 1 : 0;
  return { width: stride, height: height + step, pixels: counts };
}

/** The coverage for squares of side 1, 2, 4 and so on. */
function coveragesOf({ width, height, pixels }: Image): Coverage[] {
  const template: PixelSet = { width, height, pixels: new Uint8Array(pixels) };
  let [sometimes, always] = [template, template];
  return Array.from({ length: TOP_LEVEL + 1 }, (_, level) => {
    if (level > 0)
      [sometimes, always] = [overlay(sometimes, 2 ** (level - 1), 1), overlay(always, 2 ** (level - 1), 4)];
    return { sometimes: runsOf(sometimes), always: runsOf(always) };
  });
}

/** Running sums along the rows of the pixels of one sign, which give the sum over any run in two look-ups. */
class RowSums {
  #sums = new Float64Array(0);
  #width = 0;
  #height = 0;

  constructor(private readonly sign: 1 | -1) {}

  load({ width, height, pixels }: Image): void {
    if (width !== this.#width || height !== this.#height) this.#sums = new Float64Array((width + 1) * height);
    [this.#width, this.#height] = [width, height];
    const [sums, sign] = [this.#sums, this.sign];
    for (let y = 0; y < height; y++) {
      for (let x = 0, sum = 0; x < width; x++) {
        const value = sign * pixels[y * width + x]!;
        // Noise would make a test of the sign unpredictable, and so slow.
        if (Number.isFinite(value)) sum += 0.5 * (value + Math.abs(value));
        sums[y * (width + 1) + x + 1] = sum;
      }
    }
  }

  over(runs: Runs, left: number, bottom: number): number {
    const sums = this.#sums;
    const width = this.#width;
    let total = 0;
    for (let i = 0; i < runs.length; i += 3) {
      const y = bottom + runs[i]!;
      if (y >= this.#height) break;
      const start = Math.max(left + runs[i + 1]!, 0);
      const end = Math.min(left + runs[i + 2]!, width);
      if (y >= 0 && end > start) total += sums[y * (width + 1) + end]! - sums[y * (width + 1) + start]!;
    }
    return total;
  }
}

/**
 * Finds the peak of the full cross-correlation of a template with many boxes. For a template of zeros and
 * ones, a branch-and-bound search reaches that very peak without computing most of the correlation. Any
 * other template, or a box with too little light to rule shifts out, goes through an FFT.
 */
export class PeakSearch {
  readonly #matcher: TemplateMatcher;
  readonly #coverages: readonly Coverage[] | undefined;
  readonly #positive = new RowSums(1);
  readonly #negative = new RowSums(-1);

  constructor(private readonly template: Image) {
    this.#matcher = new TemplateMatcher(template);
    const isBinary = template.pixels.every((value) => value === 0 || value === 1);
    this.#coverages = isBinary ? coveragesOf(template) : undefined;
  }

  /** Pixels that are not finite count as 0. */
  match(box: Image): TemplateMatch | undefined {
    return (
      this.search(box) ?? this.#matcher.match(box, { x0: 0, y0: 0, width: box.width, height: box.height })
    );
  }

  /** The peak without an FFT; undefined where that is not the quicker way, or the peak is not above 0. */
  search(box: Image): TemplateMatch | undefined {
    if (!this.#coverages) return undefined;
    this.#positive.load(box);
    this.#negative.load(box);
    const { width, height } = this.template;
    let budget = BOUNDS_PER_PIXEL * box.pixels.length;
    let best: Square = { x: NaN, y: NaN, bound: 0 };
    const explore = (level: number, left: number, bottom: number, right: number, top: number): void => {
      const side = 1 << level;
      const squares: Square[] = [];
      for (let y = bottom; y < top; y += side) {
        for (let x = left; x < right; x += side) squares.push({ x, y, bound: this.#bound(level, x, y) });
      }
      budget -= squares.length;
      for (const square of squares.sort((a, b) => b.bound - a.bound)) {
        if (square.bound <= best.bound || budget < 0) return;
        if (level === 0) best = square;
        else explore(level - 1, square.x, square.y, square.x + side, square.y + side);
      }
    };
    explore(TOP_LEVEL, 1 - width, 1 - height, box.width, box.height);
    if (budget < 0 || best.bound === 0) return undefined;

    const score = (dx: number, dy: number): number => this.#bound(0, best.x + dx, best.y + dy);
    const [x, y] = [best.x + (width >> 1), best.y + (height >> 1)];
    const fine = {
      x: x + parabolaPeakOffset(score(-1, 0), best.bound, score(1, 0)),
      y: y + parabolaPeakOffset(score(0, -1), best.bound, score(0, 1)),
    };
    return { x, y, fine, height: best.bound };
  }

  /** At best, a shift collects every positive pixel that it might, and only the negative ones that it must. */
  #bound(level: number, x: number, y: number): number {
    const { sometimes, always } = this.#coverages![level]!;
    return this.#positive.over(sometimes, x, y) - this.#negative.over(always, x, y);
  }
}
