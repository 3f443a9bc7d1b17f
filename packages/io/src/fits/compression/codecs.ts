import { gunzipSync } from "node:zlib";
import type { Header, NumericValues } from "#image";
import { FileFormatError } from "../../errors.js";
import { MAX_DEFLATE_RATIO } from "../../files/unpack.js";
import { fromBigEndian, typeOfBitpix } from "../../numeric-types.js";
import { decodeHcompress } from "./hcompress.js";
import { decodePlio } from "./plio.js";
import { decodeRice, type RiceCoding } from "./rice.js";

/** One way to compress a tile. */
export interface Codec {
  /** Sound data hold no more than this. */
  readonly maxPixelsPerByte: number;
  /** Present for Rice coding, whose tiles can also be decoded in batches. */
  readonly rice?: RiceCoding;
  /** A tile's values, which last until the next call. Throws if the data are damaged. */
  decode(bytes: Buffer, count: number): NumericValues;
}

/** The codec that `ZCMPTYPE` names. `holdsFloats` is for floats that were not turned into integers. */
export function codecOf(header: Header, holdsFloats: boolean, place: string): Codec {
  const name = header.getString("ZCMPTYPE")?.toUpperCase() ?? "";
  if (name === "GZIP_1" || name === "GZIP_2") return gzipCodec(holdsFloats, name === "GZIP_2");
  if (name === "NOCOMPRESS") return rawCodec(holdsFloats);
  if (name === "PLIO_1") {
    // PLIO has no negative values, so unsigned 16-bit pixels are coded without their offset.
    const offset = header.getNumber("ZBITPIX") === 16 && header.getNumber("BZERO") === 32768 ? 32768 : 0;
    return integerCodec(Infinity, (bytes, out) => {
      decodePlio(bytes, out);
      if (offset) for (let i = 0; i < out.length; i++) out[i]! -= offset;
    });
  }
  if (name === "HCOMPRESS_1") {
    // Lossy coding can overshoot the range of the pixels' type.
    const bitpix = header.getNumber("ZBITPIX");
    const [low, high] = bitpix === 8 ? [0, 255] : bitpix === 16 ? [-32768, 32767] : [-Infinity, Infinity];
    return integerCodec(Infinity, (bytes, out) => {
      decodeHcompress(bytes, out);
      for (let i = 0; i < out.length; i++) out[i] = Math.min(Math.max(out[i]!, low), high);
    });
  }
  if (name === "RICE_1" || name === "RICE_ONE") {
    const blockSize = Math.max(Math.floor(parameterOf(header, "BLOCKSIZE") ?? 32), 1);
    const bytesPerPixel = parameterOf(header, "BYTEPIX") ?? 4;
    const codec = integerCodec(3 * blockSize, (bytes, out) =>
      decodeRice(bytes, out, bytesPerPixel, blockSize),
    );
    return { ...codec, rice: { bytesPerPixel, blockSize } };
  }
  throw new FileFormatError(
    `${place} is compressed with "${name}". Supported are RICE_1, GZIP_1, GZIP_2, PLIO_1 and HCOMPRESS_1.`,
  );
}

function parameterOf(header: Header, name: string): number | undefined {
  const card = header.cards.find(({ keyword, value }) => /^ZNAME\d+$/.test(keyword) && value === name);
  return card && header.getNumber(card.keyword.replace("NAME", "VAL"));
}

function integerCodec(maxPixelsPerByte: number, decode: (bytes: Buffer, out: Int32Array) => void): Codec {
  let out = new Int32Array();
  return {
    maxPixelsPerByte,
    decode(bytes, count) {
      if (out.length !== count) out = new Int32Array(count);
      decode(bytes, out);
      return out;
    },
  };
}

/** Big-endian values, whose width follows from their size since writers differ in it. */
export function rawCodec(holdsFloats: boolean): Codec {
  return {
    maxPixelsPerByte: 1,
    decode(bytes, count) {
      const type = typeOfBitpix(((holdsFloats ? -8 : 8) * bytes.length) / count);
      if (!type) throw new RangeError(`a tile of ${count} pixels has ${bytes.length} bytes`);
      return fromBigEndian(type, bytes);
    },
  };
}

export function gzipCodec(holdsFloats: boolean, isShuffled = false): Codec {
  const raw = rawCodec(holdsFloats);
  return {
    maxPixelsPerByte: MAX_DEFLATE_RATIO,
    decode(bytes, count) {
      const plain = gunzipSync(bytes, { maxOutputLength: Math.min(8 * count, 2 ** 32 - 1) });
      return raw.decode(isShuffled ? unshuffle(plain, count) : plain, count);
    },
  };
}

/** GZIP_2 stores every value's first byte, then every second byte, and so on. */
function unshuffle(shuffled: Buffer, count: number): Buffer {
  const bytes = Buffer.alloc(shuffled.length);
  const width = Math.floor(shuffled.length / count);
  for (let byte = 0, from = 0; byte < width; byte++) {
    for (let i = 0; i < count; i++) bytes[i * width + byte] = shuffled[from++]!;
  }
  return bytes;
}
