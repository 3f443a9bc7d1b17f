import { InputError, didYouMean } from "#core";
import { clipBox, type Box, type Size } from "./geometry.js";
import { checkBoxInside, checkPlaneSize, cropPlane } from "./plane.js";

const BITS_PER_PIXEL = 32;
const STANDARD_PLANES = { BAD: 0, SAT: 1, INTRP: 2, CR: 3, EDGE: 4, SUSPECT: 7, NO_DATA: 8 };

/** The planes whose pixels hold no usable value. Measurements leave them out unless told otherwise. */
export const UNUSABLE_PLANES: readonly string[] = ["BAD", "CR", "NO_DATA", "UNMASKEDNAN"];

/** Up to 32 named bit planes over an image. It takes no memory until `pixels` is first used. */
export class Mask implements Size {
  private storage: Uint32Array | undefined;
  private readonly bitNumbers: Map<string, number>;

  /**
   * Wraps `pixels` without copying them. `planes` gives each name's bit number, and defaults to
   * BAD, SAT, INTRP, CR, EDGE, SUSPECT and NO_DATA.
   */
  constructor(
    /** Number of columns. */
    readonly width: number,
    /** Number of rows. */
    readonly height: number,
    pixels?: Uint32Array,
    planes: Readonly<Record<string, number>> = STANDARD_PLANES,
  ) {
    checkPlaneSize(this, pixels?.length);
    this.storage = pixels;
    this.bitNumbers = new Map(Object.entries(planes));
    for (const [name, bit] of this.bitNumbers) {
      if (!Number.isInteger(bit) || bit < 0 || bit >= BITS_PER_PIXEL) {
        throw new InputError(`Mask plane ${name} has bit number ${bit}; it must be 0 to 31.`);
      }
    }
  }

  /** Row-major bits, allocated on first use. Code that only reads should prefer `allocatedPixels`. */
  get pixels(): Uint32Array {
    return (this.storage ??= new Uint32Array(this.width * this.height));
  }

  /** `pixels` if they exist; undefined means that no bit is set anywhere. */
  get allocatedPixels(): Uint32Array | undefined {
    return this.storage;
  }

  /** Each plane's bit number, by name. */
  get planes(): Readonly<Record<string, number>> {
    return Object.fromEntries(this.bitNumbers);
  }

  /** Defines a plane unless it exists, and returns its bit value. */
  addPlane(name: string): number {
    if (!this.bitNumbers.has(name)) {
      const used = new Set(this.bitNumbers.values());
      let bit = 0;
      while (used.has(bit)) bit++;
      if (bit >= BITS_PER_PIXEL) {
        throw new InputError(
          `Cannot add mask plane ${name}: all 32 bits are in use. Reuse an existing plane.`,
        );
      }
      this.bitNumbers.set(name, bit);
    }
    return this.bit(name);
  }

  /** The bit value of a plane, which must exist. */
  bit(name: string): number {
    const bit = this.bitNumbers.get(name);
    if (bit === undefined) {
      const known = [...this.bitNumbers.keys()];
      throw new InputError(
        `The mask has no plane ${name}, only ${known.join(", ")}.${didYouMean(name, known)}`,
      );
    }
    return 2 ** bit;
  }

  /** The combined bit values of planes. A name that this mask lacks marks no pixel, and adds nothing. */
  bitsOf(names: readonly string[]): number {
    return names.reduce((bits, name) => (this.bitNumbers.has(name) ? bits | this.bit(name) : bits), 0) >>> 0;
  }

  /** The bits of pixel (x, y); 0 off the mask. */
  get(x: number, y: number): number {
    return x >= 0 && x < this.width ? (this.storage?.[y * this.width + x] ?? 0) : 0;
  }

  /** Sets a plane on pixel (x, y), defining the plane if need be. */
  set(x: number, y: number, name: string): void {
    this.setBox({ x0: x, y0: y, width: 1, height: 1 }, name);
  }

  /** Sets a plane on the part of `box` that lies on the mask, defining the plane if need be. */
  setBox(box: Box, name: string): void {
    const bit = this.addPlane(name);
    const { x0, y0, width, height } = clipBox(box, this);
    if (width === 0 || height === 0) return;
    const { pixels } = this;
    for (let y = y0; y < y0 + height; y++) {
      for (let i = y * this.width + x0, end = i + width; i < end; i++) pixels[i]! |= bit;
    }
  }

  /** A copy with pixels and planes of its own. */
  clone(): Mask {
    return new Mask(this.width, this.height, this.storage?.slice(), this.planes);
  }

  /** A copy of `box`, which must lie on the mask. */
  cutout(box: Box): Mask {
    checkBoxInside(box, this);
    return new Mask(box.width, box.height, this.storage && cropPlane(this.storage, this, box), this.planes);
  }
}
