import { brotliDecompressSync, gunzipSync } from "node:zlib";
import type { CompressionCodec, Compressors } from "hyparquet";
import { copyBytes, kernels, Scratch } from "#kernels";

/** The kernels' memory is never given back, so a larger page, which is rare, is left to the library. */
const MOST_KERNEL_BYTES = 2 ** 23;

const scratch = { packed: new Scratch(Uint8Array), plain: new Scratch(Uint8Array) };

/** Unpacks a Snappy block into all of `out`. */
export function unpackSnappy(bytes: Uint8Array, out: Uint8Array): void {
  // The block starts with its length, seven bits to a byte.
  const elements = bytes.subarray(bytes.findIndex((byte) => byte < 0x80) + 1);
  const [packed, plain] = [scratch.packed.reserve(elements.length), scratch.plain.reserve(out.length)];
  copyBytes(elements, packed);
  if (!kernels().unpackSnappy(packed.byteOffset, elements.length, plain.byteOffset, out.length))
    throw new RangeError("a page is not valid Snappy");
  copyBytes(plain.subarray(0, out.length), out);
}

/** Loads no more than a file's codecs need. */
export async function decompressorsFor(codecs: readonly CompressionCodec[]): Promise<Compressors> {
  const { snappyUncompress } = await import("hyparquet");
  const common: Compressors = {
    SNAPPY(bytes, length) {
      const out = new Uint8Array(length);
      (Math.max(length, bytes.length) <= MOST_KERNEL_BYTES ? unpackSnappy : snappyUncompress)(bytes, out);
      return out;
    },
    GZIP: (bytes, length) => gunzipSync(bytes, { maxOutputLength: Math.max(length, 1) }),
    BROTLI: (bytes, length) => brotliDecompressSync(bytes, { maxOutputLength: Math.max(length, 1) }),
  };
  if (!codecs.some((codec) => /ZSTD|LZ4/.test(codec))) return common;
  const { decompressZstd, decompressLz4, decompressLz4Raw } = await import("hyparquet-compressors");
  return {
    ...common,
    // Given its output, the decoder sets no memory aside on a frame's word.
    ZSTD: (bytes, length) =>
      length === 0 ? new Uint8Array() : decompressZstd(bytes, new Uint8Array(length)),
    LZ4: decompressLz4,
    LZ4_RAW: decompressLz4Raw,
  };
}
