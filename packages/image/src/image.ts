import { clipBox, type Box, type Size } from "./geometry.js";
import { checkPlaneSize, cropPlane } from "./plane.js";

/** Pixel storage: single or double precision. */
export type Pixels = Float32Array | Float64Array;

/** A grid of floating-point pixels. NaN marks a pixel without data. */
export class Image implements Size {
  /** Row-major values: pixel (x, y) is at `y * width + x`. They need not begin at the start of their `buffer`. */
  readonly pixels: Pixels;

  /** Wraps `pixels` without copying them; without them, the image is single-precision zeros. */
  constructor(
    /** Number of columns. */
    readonly width: number,
    /** Number of rows. */
    readonly height: number,
    pixels?: Pixels,
  ) {
    checkPlaneSize(this, pixels?.length);
    this.pixels = pixels ?? new Float32Array(width * height);
  }

  /** A single-precision image with `value` in every pixel. */
  static filled({ width, height }: Size, value: number): Image {
    const image = new Image(width, height);
    image.pixels.fill(value);
    return image;
  }

  /** The value of pixel (x, y), or NaN off the image. */
  get(x: number, y: number): number {
    return x >= 0 && x < this.width ? (this.pixels[y * this.width + x] ?? NaN) : NaN;
  }

  /** Sets pixel (x, y). Off the image, nothing happens. */
  set(x: number, y: number, value: number): void {
    if (x >= 0 && x < this.width) this.pixels[y * this.width + x] = value;
  }

  /** A copy with pixels of its own. */
  clone(): Image {
    return new Image(this.width, this.height, this.pixels.slice());
  }

  /** A copy of `box`, which must lie on the image. */
  cutout(box: Box): Image {
    return new Image(box.width, box.height, cropPlane(this.pixels, this, box));
  }

  /** Adds `scale` times a stamp, in place. Whatever falls off the image is lost. */
  addStamp(stamp: Stamp, scale = 1): void {
    const { x0, y0, width, height } = clipBox(stamp, this);
    const target = this.pixels;
    const source = stamp.pixels;
    for (let y = y0; y < y0 + height; y++) {
      const to = y * this.width + x0;
      const from = (y - stamp.y0) * stamp.width + x0 - stamp.x0;
      for (let i = 0; i < width; i++) target[to + i]! += scale * source[from + i]!;
    }
  }
}

/** A small image that knows where it lies on a larger one. `get` and `set` count from its own corner. */
export class Stamp extends Image implements Box {
  /** The larger image's column under the stamp's first pixel. */
  readonly x0: number;
  /** The larger image's row under the stamp's first pixel. */
  readonly y0: number;

  /** Without `pixels`, the stamp is double-precision zeros. */
  constructor(box: Box, pixels: Pixels = new Float64Array(box.width * box.height)) {
    super(box.width, box.height, pixels);
    this.x0 = box.x0;
    this.y0 = box.y0;
  }
}
