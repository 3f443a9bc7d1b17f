import { copyBytes, kernels, Scratch } from "#kernels";

/** The settings of an image's Rice coding. */
export interface RiceCoding {
  readonly bytesPerPixel: number;
  readonly blockSize: number;
}

/** By bytes per pixel: the bits in a block's header, and the header that means "not coded". */
export const RICE_FORMATS: Readonly<Record<number, readonly [number, number]>> = {
  1: [3, 7],
  2: [4, 15],
  4: [5, 26],
};
/** A large tile is decoded in parts of about this size, which stay in the cache. */
const STRIP_PIXELS = 2 ** 14;
const STRIP_BYTES = 2 ** 15;
/** The kernel counts bits in 32-bit integers. */
const MOST_BYTES = 2 ** 27;

const scratch = {
  coded: new Scratch(Uint8Array),
  reversed: new Scratch(Uint8Array),
  pixels: new Scratch(Int32Array),
  state: new Scratch(Int32Array),
};

/** The address of a reversed copy in the kernels' memory. */
function reversedCopy(bytes: Buffer): number {
  const [coded, reversed] = [scratch.coded.reserve(bytes.length), scratch.reversed.reserve(bytes.length)];
  copyBytes(bytes, coded);
  kernels().reverseBytes(coded.byteOffset, reversed.byteOffset, bytes.length);
  return reversed.byteOffset;
}

/** Decodes a tile: its first pixel, and then blocks of Rice-coded differences. */
export function decodeRice(bytes: Buffer, out: Int32Array, bytesPerPixel: number, blockSize: number): void {
  const format = RICE_FORMATS[bytesPerPixel];
  if (!format) throw new RangeError(`Rice coding of ${bytesPerPixel}-byte pixels is not defined`);
  const endsEarly = (): RangeError => new RangeError("a Rice tile ends early");
  if (bytes.length < bytesPerPixel) throw endsEarly();
  const block = Math.min(blockSize, out.length);
  const strip = block * Math.ceil(STRIP_PIXELS / block);
  const [pixels, state] = [scratch.pixels.reserve(strip), scratch.state.reserve(2)];
  state.set([0, bytes.readIntBE(0, bytesPerPixel)]);

  for (let done = 0, start = bytesPerPixel, reach = STRIP_BYTES; done < out.length;) {
    const part = bytes.subarray(start, start + reach);
    const count = kernels().decodeRiceBlocks(
      reversedCopy(part),
      part.length,
      state.byteOffset,
      pixels.byteOffset,
      Math.min(strip, out.length - done),
      block,
      8 * bytesPerPixel,
      ...format,
    );
    if (count === 0) {
      if (part.length < reach || reach === MOST_BYTES) throw endsEarly();
      reach *= 2;
    }
    copyBytes(pixels.subarray(0, count), out.subarray(done));
    done += count;
    start += state[0]! >>> 3;
    state[0]! &= 7;
  }
}
