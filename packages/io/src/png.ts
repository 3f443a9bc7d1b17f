import { InputError } from "#core";
import type { Size } from "#image";

/** An 8-bit picture, row by row from the top. */
export interface Raster extends Size {
  /** For each pixel, one value (grey), three (RGB) or four (RGBA). */
  readonly data: Uint8Array | Uint8ClampedArray;
}

/** A picture as the bytes of a PNG file. The length of its data decides whether it is grey, RGB or RGBA. */
export async function encodePng({ width, height, data }: Raster): Promise<Uint8Array> {
  const channels = data.length / (width * height);
  if (![width, height].every((side) => Number.isInteger(side) && side > 0) || ![1, 3, 4].includes(channels)) {
    throw new InputError(
      `A ${width} × ${height} picture needs 1, 3 or 4 values a pixel, but there are ${data.length} in all.`,
    );
  }
  const { encode } = await import("fast-png");
  return encode({ width, height, data, channels, depth: 8 });
}
