import { InputError } from "#core";
import { load, MOST_PAGES, PAGE_BYTES, RESERVED_PAGES } from "./module.js";

/** A cache line. As much is left free on both sides of an array, since kernels work in whole vectors. */
export const LINE_BYTES = 64;

let end = RESERVED_PAGES * PAGE_BYTES + LINE_BYTES;

/** Memory is never given back, and costs nothing until it is written. */
function allocate(bytes: number): number {
  const { memory } = load();
  const next = end + (Math.ceil(bytes / LINE_BYTES) + 1) * LINE_BYTES;
  if (next > MOST_PAGES * PAGE_BYTES) {
    throw new InputError(
      `One step would need ${Math.ceil(bytes / 2 ** 20)} MB of working memory, and 2,048 MB is the limit for all. ` +
        "Use a smaller region, or bin the image.",
    );
  }
  const missing = Math.ceil((next - memory.buffer.byteLength) / PAGE_BYTES);
  if (missing > 0) memory.grow(missing);
  const start = end;
  end = next;
  return start;
}

export interface ArrayType<A> {
  new (buffer: SharedArrayBuffer, byteOffset: number, length: number): A;
  readonly BYTES_PER_ELEMENT: number;
}

/** A growing array in the kernels' memory. It lasts as long as the thread, so keep one for each use, as a constant. */
export class Scratch<A extends { readonly length: number; readonly byteOffset: number }> {
  readonly #Type: ArrayType<A>;
  #array: A | undefined;

  constructor(Type: ArrayType<A>) {
    this.#Type = Type;
  }

  /** An array of at least `length` values. They are whatever was left there, unless it had to grow. */
  reserve(length: number): A {
    const array = this.#array;
    return array !== undefined && array.length >= length ? array : this.#grow(length);
  }

  #grow(least: number): A {
    const length = Math.max(least, 2 * (this.#array?.length ?? 0));
    const start = allocate(length * this.#Type.BYTES_PER_ELEMENT);
    return (this.#array = new this.#Type(load().memory.buffer, start, length));
  }
}
