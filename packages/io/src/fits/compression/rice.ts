/** Zero bytes that must follow the coded data, as the decoder looks a word ahead. */
export const RICE_LOOKAHEAD = 8;

/** By bytes per pixel: the bits in a block's header, and the header that means "not coded". */
const FORMATS: Readonly<Record<number, readonly [number, number]>> = { 1: [3, 7], 2: [4, 15], 4: [5, 26] };
/** A 32-bit load at any bit position has at least this many valid bits. */
const WINDOW_BITS = 25;

const windowAt = (view: DataView, position: number): number =>
  view.getInt32(position >>> 3) << (position & 7);

/** Up to 32 bits from a bit position. */
function bitsAt(view: DataView, position: number, count: number): number {
  if (count === 0) return 0;
  if (count <= WINDOW_BITS) return windowAt(view, position) >>> (32 - count);
  return (
    ((windowAt(view, position) >>> 16) << (count - 16)) | (windowAt(view, position + 16) >>> (48 - count))
  );
}

/**
 * Decodes Rice-coded differences. Each block gives the number of low bits that its pixels store
 * plainly; the high bits are a run of zeros that ends in a one.
 */
export function decodeRice(
  bytes: Uint8Array,
  out: Int32Array,
  bytesPerPixel: number,
  blockSize: number,
): void {
  const format = FORMATS[bytesPerPixel];
  if (!format) throw new RangeError(`Rice coding of ${bytesPerPixel}-byte pixels is not defined`);
  const [headerBits, uncoded] = format;
  const pixelBits = 8 * bytesPerPixel;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length + RICE_LOOKAHEAD);
  let value = bitsAt(view, 0, pixelBits) | 0;
  let position = pixelBits;

  for (let i = 0; i < out.length;) {
    const end = Math.min(i + blockSize, out.length);
    const header = bitsAt(view, position, headerBits);
    position += headerBits;
    if (header === 0) {
      for (; i < end; i++) out[i] = value;
    } else if (header === uncoded) {
      for (; i < end; i++, position += pixelBits) {
        const folded = bitsAt(view, position, pixelBits);
        out[i] = value = (value + ((folded >>> 1) ^ -(folded & 1))) | 0;
      }
    } else {
      const lowBits = header - 1;
      const lowMask = (1 << lowBits) - 1;
      // Signed shifts and `| 0` spare each pixel the checks for overflow, which cost a third of the time.
      for (; i < end; i++) {
        let window = view.getInt32(position >>> 3) << (position & 7);
        const length = (Math.clz32(window) + header) | 0;
        let folded: number;
        if (length <= WINDOW_BITS) {
          folded = ((length - header) << lowBits) | ((window >> (32 - length)) & lowMask);
          position = (position + length) | 0;
        } else {
          const start = position;
          while (window === 0) window = windowAt(view, (position += WINDOW_BITS));
          position += Math.clz32(window);
          folded = ((position - start) << lowBits) | bitsAt(view, position + 1, lowBits);
          position += header;
        }
        out[i] = value = (value + ((folded >>> 1) ^ -(folded & 1))) | 0;
      }
    }
    if (position > 8 * bytes.length) throw new RangeError("a Rice tile ends early");
  }
  // Differences wrap around in the pixels' own width. Bytes are unsigned.
  if (bytesPerPixel === 2) for (let i = 0; i < out.length; i++) out[i] = (out[i]! << 16) >> 16;
  if (bytesPerPixel === 1) for (let i = 0; i < out.length; i++) out[i]! &= 0xff;
}
