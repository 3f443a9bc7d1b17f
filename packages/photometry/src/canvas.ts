import { Image, Stamp, type Box, type Exposure } from "#image";
import { copyBytes, kernels, Scratch } from "#kernels";
import { blankBadPixels, withBadPixelsBlanked } from "./pixels.js";

/** The kernels' memory is never given back, so it takes no larger image than this, nor more pixels of stamps. */
const MOST_PIXELS = 2 ** 26;
const SLAB_PIXELS = 2 ** 20;
const FLOAT_BYTES = 4;

const frame = new Scratch(Float32Array);
const slabs = Array.from({ length: MOST_PIXELS / SLAB_PIXELS }, () => new Scratch(Float32Array));
/** The image that is in `frame`, while its canvas is open. */
let resident: Image | undefined;

/** Where the kernels find an image's pixels, if it is an open canvas's and they can. */
export const addressOf = (image: object): number | undefined =>
  resident === image ? resident.pixels.byteOffset : undefined;

/**
 * A copy of an exposure's image, with its bad pixels NaN, to add stamps to. It lives with its stamps in the kernels'
 * memory, unless it is in double precision, is very large, or another is open.
 */
export class Canvas {
  readonly image: Image;
  /** The number of pixels of the slabs that are used. */
  #used = 0;

  private constructor(exposure: Exposure) {
    const { width, height, pixels } = exposure.image;
    if (resident || pixels instanceof Float64Array || pixels.length > MOST_PIXELS) {
      this.image = withBadPixelsBlanked(exposure);
      return;
    }
    this.image = new Image(width, height, frame.reserve(pixels.length).subarray(0, pixels.length));
    copyBytes(pixels, this.image.pixels);
    blankBadPixels(this.image, exposure);
    resident = this.image;
  }

  /** The canvas and its stamps are valid only during `work`. */
  static open<T>(exposure: Exposure, work: (canvas: Canvas) => T): T {
    const canvas = new Canvas(exposure);
    // A timeout ends `work` without running `finally`.
    if (resident === canvas.image) queueMicrotask(() => canvas.#close());
    try {
      return work(canvas);
    } finally {
      canvas.#close();
    }
  }

  /** A stamp with whatever values were left there. It may take over the pixels of one that is no longer needed. */
  newStamp(box: Box, old?: Stamp): Stamp {
    const length = box.width * box.height;
    if (old && old.pixels.length >= length) return new Stamp(box, old.pixels.subarray(0, length));
    if ((this.#used % SLAB_PIXELS) + length > SLAB_PIXELS)
      this.#used = Math.ceil(this.#used / SLAB_PIXELS) * SLAB_PIXELS;
    const slab = slabs[Math.floor(this.#used / SLAB_PIXELS)];
    if (resident !== this.image || length > SLAB_PIXELS || !slab)
      return new Stamp(box, new Float32Array(length));
    const start = this.#used % SLAB_PIXELS;
    this.#used += length;
    return new Stamp(box, slab.reserve(SLAB_PIXELS).subarray(start, start + length));
  }

  /** Adds `scale` times a stamp that `newStamp` made, or that has an array to itself. */
  add(stamp: Stamp, scale: number): void {
    const { image } = this;
    const source = stamp.pixels.byteOffset;
    // No array of the kernels' starts at address 0.
    if (source === 0) return image.addStamp(stamp, scale);
    const x0 = Math.max(stamp.x0, 0);
    const y0 = Math.max(stamp.y0, 0);
    kernels().addStamp(
      image.pixels.byteOffset + FLOAT_BYTES * (y0 * image.width + x0),
      image.width,
      source + FLOAT_BYTES * ((y0 - stamp.y0) * stamp.width + x0 - stamp.x0),
      stamp.width,
      Math.min(stamp.x0 + stamp.width, image.width) - x0,
      Math.min(stamp.y0 + stamp.height, image.height) - y0,
      scale,
    );
  }

  #close(): void {
    if (resident === this.image) resident = undefined;
  }
}
