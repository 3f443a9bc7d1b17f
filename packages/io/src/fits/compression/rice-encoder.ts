/** The pixels that share a header. */
export const RICE_BLOCK = 32;

/** By bytes per pixel: the bits in a block's header, and the header that means "not coded". */
const FORMATS = { 2: [4, 15], 4: [5, 26] } as const;

/** Puts bits, most significant first, into memory that starts as zeros. */
class BitWriter {
  #position = 0;

  constructor(private readonly bytes: Uint8Array) {}

  skipZeros(count: number): void {
    this.#position += count;
  }

  /** The lowest `count` bits of `value`; up to 32. */
  write(value: number, count: number): void {
    for (let left = count; left > 0;) {
      const room = 8 - (this.#position & 7);
      const taken = Math.min(room, left);
      left -= taken;
      this.bytes[this.#position >>> 3]! |= ((value >>> left) & ((1 << taken) - 1)) << (room - taken);
      this.#position += taken;
    }
  }

  written(): Uint8Array {
    return this.bytes.slice(0, Math.ceil(this.#position / 8));
  }
}

/**
 * Rice-codes the low `bytesPerPixel` bytes of each value, less `zero`, as `decodeRice` reads them.
 * It is quickest on runs of one value, which masks mostly are.
 */
export function encodeRice(values: ArrayLike<number>, bytesPerPixel: 2 | 4, zero: number): Uint8Array {
  const [headerBits, uncoded] = FORMATS[bytesPerPixel];
  const pixelBits = 8 * bytesPerPixel;
  const spareBits = 32 - pixelBits;
  const writer = new BitWriter(new Uint8Array((values.length + 1) * (bytesPerPixel + 1)));
  const folded = new Uint32Array(RICE_BLOCK);
  let last = values[0]!;
  writer.write(last - zero, pixelBits);

  for (let start = 0; start < values.length; start += RICE_BLOCK) {
    const count = Math.min(RICE_BLOCK, values.length - start);
    let same = 0;
    while (same < count && values[start + same] === last) same++;
    if (same === count) {
      writer.skipZeros(headerBits);
      continue;
    }
    let sum = 0;
    for (let i = 0; i < count; i++) {
      // Differences wrap around in the pixels' own width.
      const difference = ((values[start + i]! - last) << spareBits) >> spareBits;
      folded[i] = (difference << 1) ^ (difference >> 31);
      sum += folded[i]!;
      last = values[start + i]!;
    }
    const lowBits = Math.max(31 - Math.clz32(sum / count), 0);
    const header = Math.min(lowBits + 1, uncoded);
    writer.write(header, headerBits);
    for (let i = 0; i < count; i++) {
      if (header === uncoded) writer.write(folded[i]!, pixelBits);
      else {
        writer.skipZeros(folded[i]! >>> lowBits);
        writer.write(folded[i]! | (1 << lowBits), lowBits + 1);
      }
    }
  }
  return writer.written();
}
