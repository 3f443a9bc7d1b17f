import { promisify } from "node:util";
import { crc32, deflate } from "node:zlib";
import { InputError } from "#core";
import type { Size } from "#image";

/** An 8-bit picture, row by row from the top. */
export interface Raster extends Size {
  /** For each pixel, one value (grey), three (RGB) or four (RGBA). */
  readonly data: Uint8Array | Uint8ClampedArray;
}

const SIGNATURE = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
/** By the number of channels. */
const COLOR_TYPES: Readonly<Record<number, number>> = { 1: 0, 3: 2, 4: 6 };

const wordOf = (value: number): Buffer => Buffer.of(value >>> 24, value >>> 16, value >>> 8, value);

function chunkOf(type: string, data: Buffer): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([wordOf(data.length), body, wordOf(crc32(body))]);
}

/** A picture as the bytes of a PNG file. The length of its data decides whether it is grey, RGB or RGBA. */
export async function encodePng({ width, height, data }: Raster): Promise<Uint8Array> {
  const channels = data.length / (width * height);
  if (![width, height].every((side) => Number.isInteger(side) && side > 0) || !(channels in COLOR_TYPES)) {
    throw new InputError(
      `A ${width} × ${height} picture needs 1, 3 or 4 values a pixel, but there are ${data.length} in all.`,
    );
  }
  const header = Buffer.concat([
    wordOf(width),
    wordOf(height),
    Buffer.of(8, COLOR_TYPES[channels]!, 0, 0, 0),
  ]);
  // Each row begins with the number of its filter, and 0 is none.
  const rowBytes = width * channels;
  const rows = Buffer.alloc(height * (rowBytes + 1));
  for (let y = 0; y < height; y++)
    rows.set(data.subarray(y * rowBytes, (y + 1) * rowBytes), y * (rowBytes + 1) + 1);
  const packed = await promisify(deflate)(rows, { level: 3, chunkSize: rows.length + 1024 });
  return new Uint8Array(
    Buffer.concat([
      SIGNATURE,
      chunkOf("IHDR", header),
      chunkOf("IDAT", packed),
      chunkOf("IEND", Buffer.of()),
    ]),
  );
}
