import { Image, Stamp, type Box, type Exposure } from "#image";
import { copyBytes, isLent, kernels, withWorkspace, type Take } from "#kernels";
import { blankBadPixels, withBadPixelsBlanked } from "./pixels.js";

/** The kernels' memory is never given back, so it takes no larger image than this, nor more pixels of stamps. */
const MOST_PIXELS = 2 ** 26;
const FLOAT_BYTES = 4;

const addresses = new WeakMap<object, number>();

/** Where the kernels find an image's pixels, if it is a canvas's and they can. */
export const addressOf = (image: object): number | undefined => addresses.get(image);

/**
 * A copy of an exposure's image, with its bad pixels NaN, to add stamps to. It lives with its stamps in the kernels'
 * memory, unless it is in double precision or is very large.
 */
export class Canvas {
  readonly image: Image;
  readonly #take: Take;
  /** How many more pixels of stamps may go into the kernels' memory. */
  #room = 0;

  private constructor(exposure: Exposure, take: Take) {
    const { width, height, pixels } = exposure.image;
    this.#take = take;
    if (pixels instanceof Float64Array || pixels.length > MOST_PIXELS) {
      this.image = withBadPixelsBlanked(exposure);
      return;
    }
    this.image = new Image(width, height, take(Float32Array, pixels.length));
    this.#room = MOST_PIXELS;
    copyBytes(pixels, this.image.pixels);
    blankBadPixels(this.image, exposure);
    addresses.set(this.image, this.image.pixels.byteOffset);
  }

  /** The canvas and its stamps are valid only during `work`. */
  static open<T>(exposure: Exposure, work: (canvas: Canvas) => T): T {
    return withWorkspace((take) => work(new Canvas(exposure, take)));
  }

  /** A stamp with whatever values were left there. It may take over the pixels of one that is no longer needed. */
  newStamp(box: Box, old?: Stamp): Stamp {
    const length = box.width * box.height;
    if (old && old.pixels.length >= length) return new Stamp(box, old.pixels.subarray(0, length));
    this.#room -= length;
    return new Stamp(box, this.#room > 0 ? this.#take(Float32Array, length) : new Float32Array(length));
  }

  /** Adds `scale` times a stamp that `newStamp` made, or that has an array to itself. */
  add(stamp: Stamp, scale: number): void {
    const { image } = this;
    if (!isLent(stamp.pixels)) return image.addStamp(stamp, scale);
    const x0 = Math.max(stamp.x0, 0);
    const y0 = Math.max(stamp.y0, 0);
    kernels().addStamp(
      image.pixels.byteOffset + FLOAT_BYTES * (y0 * image.width + x0),
      image.width,
      stamp.pixels.byteOffset + FLOAT_BYTES * ((y0 - stamp.y0) * stamp.width + x0 - stamp.x0),
      stamp.width,
      Math.min(stamp.x0 + stamp.width, image.width) - x0,
      Math.min(stamp.y0 + stamp.height, image.height) - y0,
      scale,
    );
  }
}
