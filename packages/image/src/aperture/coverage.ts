import { InputError } from "#core";
import type { Point, Size } from "../geometry.js";
import type { Aperture, Sampling } from "./shapes.js";

/** An overlap below this is rounding error, from a boundary that only touches the pixel. */
export const NEGLIGIBLE_WEIGHT = 1e-11;

/**
 * The pixels under an aperture, a row at a time. After `scanRow`, columns `start` to `end`
 * (exclusive) are touched. Those from `solidStart` to `solidEnd` have weight 1, and the
 * weight of any other is `weights[column - firstColumn]`.
 */
export interface Coverage {
  readonly crossesEdge: boolean;
  readonly firstColumn: number;
  readonly endColumn: number;
  readonly firstRow: number;
  readonly endRow: number;
  readonly weights: Float64Array;
  readonly start: number;
  readonly solidStart: number;
  readonly solidEnd: number;
  readonly end: number;
  scanRow(y: number): void;
}

const clamp = (value: number, low: number, high: number): number =>
  value < low ? low : value > high ? high : value;

/**
 * An ellipse seen as a sheared one: at height y above its centre, it spans
 * shear·y ± aspect·√(halfHeight² − y²). The area of a row's strip left of a column edge then has
 * a closed form, and a pixel's overlap is the difference between its two edges.
 */
class EllipseCoverage implements Coverage {
  crossesEdge = false;
  firstColumn = 0;
  endColumn = 0;
  firstRow = 0;
  endRow = 0;
  weights = new Float64Array(0);
  start = 0;
  solidStart = 0;
  solidEnd = 0;
  end = 0;

  private subpixels = 0;
  private x = NaN;
  private y = NaN;
  private halfWidth = NaN;
  private halfHeight = NaN;
  private shear = NaN;
  private aspect = NaN;
  /** For each column edge: the heights at which it enters and leaves, and `integral` at both. */
  private crossings = new Float64Array(0);
  /** The last row's upper edge, which is the next one's lower edge, and `integral` there. */
  private lastEdge = NaN;
  private lastIntegral = NaN;

  /** `subpixels` is 0 for exact overlap. */
  place({ x, y }: Point, a: number, b: number, theta: number, grid: Size, subpixels: number): this {
    this.x = x;
    this.y = y;
    this.subpixels = subpixels;
    this.lastEdge = NaN;
    if (a === b) {
      this.halfWidth = this.halfHeight = a;
      this.shear = 0;
      this.aspect = 1;
    } else {
      const cos = Math.cos(theta);
      const sin = Math.sin(theta);
      this.halfWidth = Math.hypot(a * cos, b * sin);
      this.halfHeight = Math.hypot(a * sin, b * cos);
      this.shear = ((a * a - b * b) * sin * cos) / this.halfHeight ** 2;
      this.aspect = (a * b) / this.halfHeight ** 2;
    }
    const left = Math.floor(x - this.halfWidth + 0.5);
    const right = Math.ceil(x + this.halfWidth + 0.5);
    const bottom = Math.floor(y - this.halfHeight + 0.5);
    const top = Math.ceil(y + this.halfHeight + 0.5);
    this.crossesEdge = !(left >= 0 && bottom >= 0 && right <= grid.width && top <= grid.height);
    // `| 0` keeps these as integers for the engine, and makes a NaN position cover nothing.
    this.firstColumn = clamp(left, 0, grid.width) | 0;
    this.endColumn = clamp(right, 0, grid.width) | 0;
    this.firstRow = clamp(bottom, 0, grid.height) | 0;
    this.endRow = this.endColumn > this.firstColumn ? clamp(top, 0, grid.height) | 0 : 0;

    const edges = this.endColumn - this.firstColumn + 1;
    if (this.weights.length < edges) {
      this.weights = new Float64Array(2 * edges);
      this.crossings = new Float64Array(8 * edges);
    }
    if (subpixels === 0) this.findCrossings(edges);
    return this;
  }

  scanRow(row: number): void {
    const { x, halfWidth, halfHeight, shear, firstColumn, endColumn } = this;
    const low = Math.max(row - 0.5 - this.y, -halfHeight);
    const high = Math.min(row + 0.5 - this.y, halfHeight);
    const lowChord = this.halfChord(low);
    const highChord = this.halfChord(high);
    const lowLeft = shear * low - lowChord;
    const highLeft = shear * high - highChord;
    const lowRight = shear * low + lowChord;
    const highRight = shear * high + highChord;
    const tip = (shear * halfHeight * halfHeight) / halfWidth;
    const left = low < -tip && -tip < high ? -halfWidth : Math.min(lowLeft, highLeft);
    const right = low < tip && tip < high ? halfWidth : Math.max(lowRight, highRight);

    const start = clamp(Math.floor(x + left + 0.5), firstColumn, endColumn) | 0;
    const end = clamp(Math.ceil(x + right + 0.5), start, endColumn) | 0;
    const solidStart = clamp(Math.ceil(x + Math.max(lowLeft, highLeft) + 0.5), start, end) | 0;
    const solidEnd = clamp(Math.floor(x + Math.min(lowRight, highRight) + 0.5), solidStart, end) | 0;
    this.start = start;
    this.solidStart = solidStart;
    this.solidEnd = solidEnd;
    this.end = end;

    if (this.subpixels > 0) {
      this.countSubpixels(row, start, solidStart);
      this.countSubpixels(row, solidEnd, end);
    } else {
      this.overlapRim(low, high);
    }
  }

  private halfChord(y: number): number {
    return this.aspect * Math.sqrt(Math.max((this.halfHeight - y) * (this.halfHeight + y), 0));
  }

  /** The integral of `halfChord` from 0 to y. */
  private integral(y: number): number {
    const { halfHeight } = this;
    const sine = clamp(y / halfHeight, -1, 1);
    return (
      0.5 *
      this.aspect *
      halfHeight *
      halfHeight *
      (sine * Math.sqrt((1 - sine) * (1 + sine)) + Math.asin(sine))
    );
  }

  private findCrossings(edges: number): void {
    const { crossings, shear, halfWidth } = this;
    const ratio = (this.halfHeight / halfWidth) ** 2;
    for (let edge = 0; edge < edges; edge++) {
      const x = clamp(this.firstColumn + edge - 0.5 - this.x, -halfWidth, halfWidth);
      const middle = shear * ratio * x;
      const reach = this.aspect * ratio * Math.sqrt((halfWidth - x) * (halfWidth + x));
      const upper = this.integral(middle + reach);
      crossings[4 * edge] = middle - reach;
      crossings[4 * edge + 1] = middle + reach;
      crossings[4 * edge + 2] = shear === 0 ? -upper : this.integral(middle - reach);
      crossings[4 * edge + 3] = upper;
    }
  }

  private overlapRim(low: number, high: number): void {
    const { crossings, weights, shear, firstColumn, start, solidStart, solidEnd, end } = this;
    const lowIntegral = low === this.lastEdge ? this.lastIntegral : this.integral(low);
    const highIntegral = this.integral(high);
    this.lastEdge = high;
    this.lastIntegral = highIntegral;

    let previous = 0;
    for (let column = start; column <= end; column++) {
      const edge = column - firstColumn;
      const x = column - 0.5 - this.x;
      const entry = crossings[4 * edge]!;
      const exit = crossings[4 * edge + 1]!;
      const from = clamp(entry, low, high);
      const to = clamp(exit, low, high);
      const fromIntegral = clamp(crossings[4 * edge + 2]!, lowIntegral, highIntegral);
      const toIntegral = clamp(crossings[4 * edge + 3]!, lowIntegral, highIntegral);
      // Where the edge is inside the ellipse it cuts the chord; elsewhere the whole chord is on one side.
      let areaLeft = (to - from) * (x - 0.5 * shear * (from + to)) + toIntegral - fromIntegral;
      if (x > shear * entry) areaLeft += 2 * (fromIntegral - lowIntegral);
      if (x > shear * exit) areaLeft += 2 * (highIntegral - toIntegral);

      if (column > start) weights[edge - 1] = areaLeft - previous;
      previous = areaLeft;
      if (column === solidStart) {
        previous += solidEnd - solidStart;
        column = solidEnd;
      }
    }
  }

  private countSubpixels(row: number, start: number, end: number): void {
    const { weights, subpixels: n, firstColumn } = this;
    weights.fill(0, start - firstColumn, end - firstColumn);
    for (let subrow = 0; subrow < n; subrow++) {
      const y = row - 0.5 + (subrow + 0.5) / n - this.y;
      const chord = this.halfChord(y);
      const middle = this.x + this.shear * y + 0.5;
      // Sub-pixel k of the row has its centre (k + ½)/n from the image's left edge.
      const first = Math.floor((middle - chord) * n - 0.5) + 1;
      const last = Math.ceil((middle + chord) * n - 0.5);
      for (let column = start; column < end; column++) {
        const count = Math.min(last, (column + 1) * n) - Math.max(first, column * n);
        if (count > 0) weights[column - firstColumn]! += count / (n * n);
      }
    }
  }
}

/** One ellipse minus another inside it. */
class RingCoverage implements Coverage {
  readonly crossesEdge: boolean;
  readonly firstColumn: number;
  readonly endColumn: number;
  readonly firstRow: number;
  readonly endRow: number;
  readonly weights: Float64Array;
  start = 0;
  solidStart = 0;
  solidEnd = 0;
  end = 0;

  constructor(
    private readonly outer: Coverage,
    private readonly hole: Coverage,
  ) {
    this.crossesEdge = outer.crossesEdge;
    this.firstColumn = outer.firstColumn;
    this.endColumn = outer.endColumn;
    this.firstRow = outer.firstRow;
    this.endRow = outer.endRow;
    this.weights = outer.weights;
  }

  scanRow(y: number): void {
    const { outer, hole, weights, firstColumn } = this;
    outer.scanRow(y);
    this.start = outer.start;
    this.end = outer.end;
    if (y < hole.firstRow || y >= hole.endRow) {
      this.solidStart = outer.solidStart;
      this.solidEnd = outer.solidEnd;
      return;
    }
    hole.scanRow(y);
    this.solidStart = this.solidEnd = outer.end;
    weights.fill(1, outer.solidStart - firstColumn, outer.solidEnd - firstColumn);
    for (let x = hole.start; x < hole.end; x++) weights[x - firstColumn]! -= weightAt(hole, x);
  }
}

/** The weight of a touched column of the row last scanned. */
export function weightAt(coverage: Coverage, x: number): number {
  return x >= coverage.solidStart && x < coverage.solidEnd ? 1 : coverage.weights[x - coverage.firstColumn]!;
}

/** Places apertures on a grid, reusing its buffers: a coverage is valid until the next `cover`. */
export class CoverageScanner {
  private readonly outer = new EllipseCoverage();
  private readonly hole = new EllipseCoverage();

  cover(aperture: Aperture, grid: Size, sampling: Sampling = "exact"): Coverage {
    const subpixels = subpixelsOf(sampling);
    if (aperture.shape === "circle") {
      const radius = positive("radius", aperture.radius);
      return this.outer.place(aperture, radius, radius, 0, grid, subpixels);
    }
    const { a, b, theta, inner, outer } = asRing(aperture);
    if (!(inner >= 0 && inner < outer && outer < Infinity)) {
      throw new InputError(`An annulus needs 0 ≤ inner < outer, but has inner ${inner} and outer ${outer}.`);
    }
    if (!Number.isFinite(theta)) throw new InputError(`An aperture's theta must be finite, not ${theta}.`);
    this.outer.place(aperture, positive("a", a) * outer, positive("b", b) * outer, theta, grid, subpixels);
    if (inner === 0) return this.outer;
    return new RingCoverage(
      this.outer,
      this.hole.place(aperture, a * inner, b * inner, theta, grid, subpixels),
    );
  }
}

function asRing(aperture: Aperture): Record<"a" | "b" | "theta" | "inner" | "outer", number> {
  switch (aperture.shape) {
    case "annulus":
      return { ...aperture, a: 1, b: 1, theta: 0 };
    case "ellipse":
      return { ...aperture, inner: 0, outer: 1 };
    case "ellipticalAnnulus":
      return { ...aperture, inner: aperture.innerScale, outer: aperture.outerScale };
    default:
      throw new InputError(
        `Unknown aperture shape "${aperture.shape}". Use circle, annulus, ellipse or ellipticalAnnulus.`,
      );
  }
}

function positive(name: string, value: number): number {
  if (value > 0 && value < Infinity) return value;
  throw new InputError(`An aperture's ${name} must be positive and finite, not ${value}.`);
}

function subpixelsOf(sampling: Sampling): number {
  if (sampling === "exact") return 0;
  if (sampling === "center") return 1;
  if (Number.isInteger(sampling) && sampling >= 1) return sampling;
  throw new InputError(
    `Sampling must be "exact", "center" or a whole number of sub-pixels, not ${sampling}.`,
  );
}
