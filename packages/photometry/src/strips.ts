import type { Pixels } from "#image";
import { copyBytes, type Take } from "#kernels";
import type { MaskedPixels } from "./pixels.js";

/** A strip of about this many pixels stays in the processor's cache, and takes a kernel under a millisecond. */
const STRIP_PIXELS = 2 ** 17;

export const stripHeightFor = (width: number): number => Math.ceil(STRIP_PIXELS / Math.max(width, 1));

/** Copies to the start of `target`, in its precision. */
export function copyPixels(source: Pixels, target: Float32Array): void {
  if (source instanceof Float32Array) copyBytes(source, target);
  else target.set(source);
}

/** Rows of an image in the kernels' memory, in single precision, with their mask. */
export class Strip {
  readonly pixels: Float32Array;
  readonly #mask: Uint32Array | undefined;

  constructor(
    private readonly image: MaskedPixels,
    rows: number,
    take: Take,
  ) {
    this.pixels = take(Float32Array, rows * image.width);
    this.#mask = image.mask && take(Uint32Array, rows * image.width);
  }

  /** The address of the mask, or 0, and its bad bits, as kernels take them. */
  get masking(): [mask: number, badBits: number] {
    return [this.#mask?.byteOffset ?? 0, this.image.badBits ?? 0];
  }

  /** Rows beyond the image are zeros. */
  load(firstRow: number, endRow: number): void {
    const { width, height, pixels, mask } = this.image;
    const [start, end] = [Math.max(firstRow, 0) * width, Math.min(endRow, height) * width];
    const offset = start - firstRow * width;
    for (const plane of [this.pixels, this.#mask])
      plane?.fill(0, 0, offset).fill(0, offset + end - start, (endRow - firstRow) * width);
    copyPixels(pixels.subarray(start, end), this.pixels.subarray(offset));
    if (mask) copyBytes(mask.subarray(start, end), this.#mask!.subarray(offset));
  }
}
