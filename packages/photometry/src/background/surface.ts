import type { Image, Size } from "#image";
import { copyBytes, inParallel, Scratch } from "#kernels";
import { cubicWeights } from "#numerics";
import { stripHeightFor } from "../strips.js";

/** Cells that are extrapolated on each side, so that cubic interpolation reaches the image's edge. */
const MARGIN = 2;

const weights = new Float64Array(4);
const sharedEdges = new Scratch(Int32Array);
const sharedWeights = new Scratch(Float32Array);

/** The first of the four extended nodes around a pixel; their weights go into `weights`. */
function firstNode(pixel: number, cellSize: number): number {
  const position = (pixel + 0.5) / cellSize - 0.5 + MARGIN;
  const below = Math.floor(position);
  cubicWeights(position - below, weights);
  return below - 1;
}

/** Differences from one node keep a constant surface exactly constant. */
function interpolate(nodes: Float64Array, first: number, step: number): number {
  const base = nodes[first + step]!;
  return (
    base +
    weights[0]! * (nodes[first]! - base) +
    weights[2]! * (nodes[first + 2 * step]! - base) +
    weights[3]! * (nodes[first + 3 * step]! - base)
  );
}

/** How a row of nodes is spread over an image's columns, in the form that the kernels take. */
interface Across {
  /** The columns from one edge to the next share their four nodes. */
  readonly edges: Int32Array;
  /** Three rows: each column's weight for the first, third and fourth of them. */
  readonly factors: Float64Array;
}

function spreadAcross(width: number, cells: number): Across {
  const [edges, factors] = [new Int32Array(cells + 2 * MARGIN - 2), new Float64Array(3 * width)];
  for (let x = 0; x < width; x++) {
    edges[firstNode(x, width / cells) + 1] = x + 1;
    factors[x] = weights[0]!;
    factors[width + x] = weights[2]!;
    factors[2 * width + x] = weights[3]!;
  }
  for (let i = 1; i < edges.length; i++) edges[i] = Math.max(edges[i]!, edges[i - 1]!);
  return { edges, factors };
}

/** A smooth surface over an image, through values at the centres of equal cells. */
export class MeshSurface {
  /** The mesh with its margin. */
  readonly #nodes: Float64Array;
  readonly #columns: number;
  readonly #cell: Size;
  readonly #size: Size;
  readonly #across: Across;
  /** One row of nodes, interpolated to a row of the image. */
  readonly #line: Float64Array;

  /** Beyond the outermost centres the surface keeps its slope if `extrapolate` is set, and otherwise levels off. */
  constructor(mesh: Image, { width, height }: Size, extrapolate: boolean) {
    const extended = (valueAt: (i: number) => number, length: number, i: number): number => {
      const nearest = Math.min(Math.max(i, 0), length - 1);
      if (i === nearest || length === 1 || !extrapolate) return valueAt(nearest);
      return (
        valueAt(nearest) +
        Math.abs(i - nearest) * (valueAt(nearest) - valueAt(nearest + Math.sign(nearest - i)))
      );
    };
    const columns = (this.#columns = mesh.width + 2 * MARGIN);
    this.#size = { width, height };
    this.#cell = { width: width / mesh.width, height: height / mesh.height };
    this.#across = spreadAcross(width, mesh.width);
    this.#line = new Float64Array(columns);
    this.#nodes = new Float64Array(columns * (mesh.height + 2 * MARGIN)).map((_, node) => {
      const [x, y] = [(node % columns) - MARGIN, Math.floor(node / columns) - MARGIN];
      return extended((i) => extended((j) => mesh.get(i, j), mesh.height, y), mesh.width, x);
    });
  }

  valueAt(x: number, y: number): number {
    this.#fillLine(y, this.#line, 0);
    return interpolate(this.#line, firstNode(x, this.#cell.width), 1);
  }

  /** Writes the surface's values on image row `y` into `out`, in double precision. */
  fillRow(y: number, out: Float64Array): void {
    const line = this.#line;
    const { edges, factors } = this.#across;
    const { width } = this.#size;
    this.#fillLine(y, line, 0);
    for (let span = 0; span + 1 < edges.length; span++) {
      const base = line[span + 1]!;
      const before = line[span]! - base;
      const after = line[span + 2]! - base;
      const beyond = line[span + 3]! - base;
      for (let x = edges[span]!; x < edges[span + 1]!; x++)
        out[x] = base + factors[x]! * before + factors[width + x]! * after + factors[2 * width + x]! * beyond;
    }
  }

  /** Writes `source` minus the surface into `target`. */
  subtract(source: Float32Array, target: Float32Array): void {
    this.#draw("subtractSurface", source, target, []);
  }

  /** Writes the square of the surface, or of `lowest` where that is higher, plus any positive signal times `perCount`. */
  square(lowest: number, target: Float32Array, signal?: Float32Array, perCount = 0): void {
    this.#draw("squareSurface", signal, target, [lowest, perCount]);
  }

  #fillLine(y: number, out: Float64Array, offset: number): void {
    const columns = this.#columns;
    const first = firstNode(y, this.#cell.height) * columns;
    for (let i = 0; i < columns; i++) out[offset + i] = interpolate(this.#nodes, first + i, columns);
  }

  #draw(
    kernel: "subtractSurface" | "squareSurface",
    operand: Float32Array | undefined,
    target: Float32Array,
    constants: [] | [number, number],
  ): void {
    const { width, height } = this.#size;
    const rows = Math.min(stripHeightFor(width), height);
    const rowsOf = (job: number): number => Math.min(rows, height - job * rows);
    const { edges, factors } = this.#across;
    const [edgeCopy, factorCopy] = [sharedEdges.reserve(edges.length), sharedWeights.reserve(factors.length)];
    edgeCopy.set(edges);
    factorCopy.set(factors);
    const columns = [edgeCopy.byteOffset, edges.length - 1, factorCopy.byteOffset] as const;
    inParallel({
      kernel,
      jobs: Math.ceil(height / rows),
      arrays: (take) => ({
        out: take(Float32Array, rows * width),
        source: take(Float32Array, rows * width),
        nodes: take(Float64Array, rows * this.#columns),
      }),
      prepare: (job, { out, source, nodes }) => {
        for (let y = 0; y < rowsOf(job); y++) this.#fillLine(job * rows + y, nodes, y * this.#columns);
        const strip = [out.byteOffset, source.byteOffset, width, rowsOf(job), nodes.byteOffset] as const;
        if (operand) copyBytes(operand.subarray(job * source.length, (job + 1) * source.length), source);
        return [...strip, ...columns, ...constants];
      },
      collect: (job, { out }) =>
        copyBytes(out.subarray(0, rowsOf(job) * width), target.subarray(job * out.length)),
    });
  }
}
