import type { Size } from "#image";
import type { Take } from "#kernels";

/** Room for this many is set aside at first. It costs nothing until it is used. */
const USUAL_COUNT = 2 ** 22;

/** The pixels of a filtered image that pass a threshold, in storage order, in the kernels' memory. */
export class Footprints {
  count = 0;
  /** Each pixel's place in the image's storage. */
  indices: Int32Array;
  /** Its filtered value. */
  values: Float32Array;
  /** The noise of that value. */
  noises: Float32Array;
  /** The measured noise of the filtered image over what independent pixels would give; at least 1. */
  noiseScale = 1;
  /** Whether parts of the image lie so far below zero that they would hide sources. */
  hasHollows = false;
  readonly width: number;
  readonly height: number;
  #rowStarts: Int32Array | undefined;

  constructor(
    { width, height }: Size,
    readonly take: Take,
  ) {
    const room = Math.min(width * height, USUAL_COUNT);
    this.indices = take(Int32Array, room);
    this.values = take(Float32Array, room);
    this.noises = take(Float32Array, room);
    this.width = width;
    this.height = height;
  }

  /** Adds the first `count` of some later pixels. */
  append(
    added: Record<"indices", Int32Array> & Record<"values" | "noises", Float32Array>,
    count: number,
  ): void {
    const total = this.count + count;
    if (total > this.indices.length) {
      this.indices = grown(this.indices, this.take(Int32Array, 2 * total));
      this.values = grown(this.values, this.take(Float32Array, 2 * total));
      this.noises = grown(this.noises, this.take(Float32Array, 2 * total));
    }
    for (const name of ["indices", "values", "noises"] as const)
      this[name].set(added[name].subarray(0, count), this.count);
    this.count = total;
  }

  /** Multiplies the noise, and drops the pixels that then fall below `threshold`. */
  scaleNoise(scale: number, threshold: number): void {
    const { indices, values, noises, count } = this;
    let kept = 0;
    for (let i = 0; i < count; i++) {
      if (!(values[i]! > threshold * scale * noises[i]!)) continue;
      indices[kept] = indices[i]!;
      values[kept] = values[i]!;
      noises[kept++] = scale * noises[i]!;
    }
    this.noiseScale = scale;
    this.count = kept;
  }

  /** The number of pixels before each row, and then of all. Ask only once they are final. */
  get rowStarts(): Int32Array {
    if (this.#rowStarts) return this.#rowStarts;
    const starts = this.take(Int32Array, this.height + 1);
    for (let y = 0; y <= this.height; y++) starts[y] = this.#firstFrom(y * this.width, 0, this.count);
    return (this.#rowStarts = starts);
  }

  /** The filtered value of pixel (x, y); NaN outside the footprints. */
  valueAt(x: number, y: number): number {
    if (!(x >= 0 && x < this.width && y >= 0 && y < this.height)) return NaN;
    const index = y * this.width + x;
    const end = this.rowStarts[y + 1]!;
    const found = this.#firstFrom(index, this.rowStarts[y]!, end);
    return found < end && this.indices[found] === index ? this.values[found]! : NaN;
  }

  /** The first pixel from `low` to `high` whose index is at least this. */
  #firstFrom(index: number, low: number, high: number): number {
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.indices[middle]! < index) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

function grown<A extends Int32Array | Float32Array>(old: A, larger: A): A {
  larger.set(old);
  return larger;
}
