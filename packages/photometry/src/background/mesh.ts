import type { Image, Size } from "#image";
import { cubicWeights, median } from "#numerics";
import { RowArithmetic } from "../row-arithmetic.js";

/** Cells that are extrapolated on each side, so that cubic interpolation reaches the image's edge. */
const MARGIN = 2;

/** Gives each NaN cell the median of its known neighbours, working inwards. Without any known cell, all are 0. */
export function fillGaps(mesh: Image): Image {
  const filled = mesh.clone();
  let gaps = [...filled.pixels.keys()].filter((i) => Number.isNaN(filled.pixels[i]));
  if (gaps.length === filled.pixels.length) filled.pixels.fill(0);
  while (gaps.length > 0) {
    const values = gaps.map((i) =>
      median(neighbourhood(filled, i % mesh.width, Math.floor(i / mesh.width), 1, 1)),
    );
    gaps.forEach((i, k) => (filled.pixels[i] = values[k]!));
    gaps = gaps.filter((i) => Number.isNaN(filled.pixels[i]));
  }
  return filled;
}

/** A running median. Its window narrows at the edges to stay centred, so that it keeps a gradient. */
export function medianFilter(mesh: Image, size: number): Image {
  const { width, height } = mesh;
  const filtered = mesh.clone();
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const reachX = Math.min(size >> 1, x, width - 1 - x);
      const reachY = Math.min(size >> 1, y, height - 1 - y);
      filtered.set(x, y, median(neighbourhood(mesh, x, y, reachX, reachY)));
    }
  }
  return filtered;
}

function neighbourhood(mesh: Image, x: number, y: number, reachX: number, reachY: number): number[] {
  const values: number[] = [];
  for (let dy = -reachY; dy <= reachY; dy++) {
    for (let dx = -reachX; dx <= reachX; dx++) values.push(mesh.get(x + dx, y + dy));
  }
  return values;
}

/** A smooth surface over an image, through values at the centres of equal cells. */
export class MeshSurface {
  /** Each row of the extended mesh, already interpolated to the image's width. */
  readonly #rows: Float64Array[];
  readonly #cellHeight: number;
  readonly #weights = new Float64Array(4);

  /** Beyond the outermost centres the surface keeps its slope if `extrapolate` is set, and otherwise levels off. */
  constructor(mesh: Image, size: Size, extrapolate: boolean) {
    const extended = (valueAt: (i: number) => number, length: number, i: number): number => {
      const nearest = Math.min(Math.max(i, 0), length - 1);
      if (i === nearest || length === 1 || !extrapolate) return valueAt(nearest);
      return (
        valueAt(nearest) +
        Math.abs(i - nearest) * (valueAt(nearest) - valueAt(nearest + Math.sign(nearest - i)))
      );
    };
    const weights = this.#weights;
    this.#cellHeight = size.height / mesh.height;
    this.#rows = Array.from({ length: mesh.height + 2 * MARGIN }, (_, y) => {
      const nodes = Float64Array.from({ length: mesh.width + 2 * MARGIN }, (_, x) =>
        extended((i) => extended((j) => mesh.get(i, j), mesh.height, y - MARGIN), mesh.width, x - MARGIN),
      );
      const row = new Float64Array(size.width);
      for (let x = 0; x < size.width; x++) {
        const i = firstNode(x, size.width / mesh.width, weights);
        const base = nodes[i + 1]!;
        // Differences from one node keep a constant surface exactly constant.
        row[x] =
          base +
          weights[0]! * (nodes[i]! - base) +
          weights[2]! * (nodes[i + 2]! - base) +
          weights[3]! * (nodes[i + 3]! - base);
      }
      return row;
    });
  }

  /** Writes `source` minus the surface into `target`. In single precision, SIMD does that several times faster. */
  subtractSingle(source: Float32Array, target: Float32Array): void {
    const width = this.#rows[0]!.length;
    const arithmetic = new RowArithmetic(5, width, 0);
    const [row, ...terms] = arithmetic.rows as [Float32Array, ...Float32Array[]];
    let loaded = NaN;
    for (let y = 0, start = 0; start < source.length; y++, start += width) {
      const first = firstNode(y, this.#cellHeight, this.#weights);
      if (first !== loaded) this.#loadTerms((loaded = first), terms);
      row.set(source.subarray(start, start + width));
      // The base row goes first and whole, so that what is rounded afterwards is small.
      for (const k of [1, 0, 2, 3])
        arithmetic.addPair(row, terms[k]!, terms[k]!, 0, k === 1 ? -0.5 : -this.#weights[k]! / 2);
      target.set(row, start);
    }
  }

  /** The second of four rows of nodes, and the others' differences from it. */
  #loadTerms(first: number, terms: readonly Float32Array[]): void {
    const base = this.#rows[first + 1]!;
    terms[1]!.set(base);
    for (const k of [0, 2, 3]) {
      const term = terms[k]!;
      const nodes = this.#rows[first + k]!;
      for (let x = 0; x < base.length; x++) term[x] = nodes[x]! - base[x]!;
    }
  }

  /** Writes the surface's values on image row `y`, from column `firstColumn` on, into `out`. */
  fillRow(y: number, out: Float64Array, firstColumn = 0): void {
    const first = firstNode(y, this.#cellHeight, this.#weights);
    const before = this.#rows[first]!;
    const base = this.#rows[first + 1]!;
    const after = this.#rows[first + 2]!;
    const beyond = this.#rows[first + 3]!;
    const w0 = this.#weights[0]!;
    const w2 = this.#weights[2]!;
    const w3 = this.#weights[3]!;
    for (let i = 0, x = firstColumn; i < out.length; i++, x++) {
      const value = base[x]!;
      out[i] = value + w0 * (before[x]! - value) + w2 * (after[x]! - value) + w3 * (beyond[x]! - value);
    }
  }
}

/** The first of the four extended nodes around a pixel; their weights go into `weights`. */
function firstNode(pixel: number, cellSize: number, weights: Float64Array): number {
  const position = (pixel + 0.5) / cellSize - 0.5 + MARGIN;
  const below = Math.floor(position);
  cubicWeights(position - below, weights);
  return below - 1;
}
