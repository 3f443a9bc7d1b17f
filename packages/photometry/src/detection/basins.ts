import { kernels } from "#kernels";
import type { Footprints } from "./footprints.js";

/** The highest pass between two basins that touch. */
export interface Saddle {
  readonly first: number;
  readonly second: number;
  level: number;
}

/** Footprints divided by the summit that each pixel reaches by steepest ascent. */
export class Basins {
  /** Each basin's highest pixel, as its place among the footprints. */
  readonly summits: readonly number[];
  readonly #footprints: Footprints;
  readonly #labels: number;

  constructor(footprints: Footprints) {
    const { indices, values, rowStarts, width, height, take } = footprints;
    const [labels, summits] = [
      take(Int32Array, footprints.count).byteOffset,
      take(Int32Array, footprints.count),
    ];
    const starts = rowStarts.byteOffset;
    const { climbRow, numberSummits, drainRow } = kernels();
    let count = 0;
    for (let y = 0; y < height; y++)
      climbRow(labels, indices.byteOffset, values.byteOffset, starts, width, y);
    for (let y = 0; y < height; y++) count = numberSummits(summits.byteOffset, count, labels, starts, y);
    for (let y = 0; y < height; y++) drainRow(labels, starts, y);
    this.summits = Array.from(summits.subarray(0, count));
    this.#footprints = footprints;
    this.#labels = labels;
  }

  /** Highest first. */
  saddles(): Saddle[] {
    const passes = this.#footprints.take(Int32Array, 3 * 4 * this.#footprints.width);
    const levels = new Float32Array(passes.buffer, passes.byteOffset, passes.length);
    const saddles = new Map<number, Saddle>();
    for (let y = 0; y < this.#footprints.height; y++) {
      const count = this.#onRow(kernels().listPasses, passes, y);
      for (let at = 0; at < 3 * count; at += 3) {
        const pair = passes[at]! * this.summits.length + passes[at + 1]!;
        const known = saddles.get(pair);
        if (known) known.level = Math.max(known.level, levels[at + 2]!);
        else saddles.set(pair, { first: passes[at]!, second: passes[at + 1]!, level: levels[at + 2]! });
      }
    }
    return [...saddles.values()].sort((a, b) => b.level - a.level);
  }

  /** Four numbers for each basin: its level, and the count and the sums of x and y of its pixels at or above that. */
  cores(levels: readonly number[]): Float64Array {
    const cores = this.#footprints.take(Float64Array, 4 * levels.length).fill(0);
    levels.forEach((level, i) => (cores[4 * i] = level));
    for (let y = 0; y < this.#footprints.height; y++) this.#onRow(kernels().addToCores, cores, y);
    return cores;
  }

  #onRow<T>(kernel: (...parameters: number[]) => T, out: ArrayBufferView, y: number): T {
    const { indices, values, rowStarts, width } = this.#footprints;
    return kernel(
      out.byteOffset,
      this.#labels,
      indices.byteOffset,
      values.byteOffset,
      rowStarts.byteOffset,
      width,
      y,
    );
  }
}
