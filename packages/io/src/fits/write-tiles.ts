import { gzipSync } from "node:zlib";
import { Header, type NumericValues } from "#image";
import { isConstant, toStoredBytes, type NumericType } from "../numeric-types.js";
import { encodeRice, RICE_BLOCK } from "./compression/rice-encoder.js";
import type { EncodedData } from "./encoded-data.js";

/** A tile is the whole rows that hold about this many, so that reading a section decodes little else. */
const TILE_PIXELS = 2 ** 16;
/** A tile's length and its place in the heap. */
const POINTER_BYTES = 8;

/** A plane of 16 or 32-bit integers, or of floats. */
interface Plane {
  readonly width: number;
  readonly height: number;
  readonly values: NumericValues;
  /** What the values are stored as. Floats must be of it already. */
  readonly type: NumericType;
}

function compress(tile: NumericValues, { bitpix, zero = 0n }: NumericType): Uint8Array {
  if (bitpix < 0) return gzipSync(toStoredBytes(tile.slice()));
  return encodeRice(tile as ArrayLike<number>, bitpix === 16 ? 2 : 4, Number(zero));
}

function tilesOf({ width, height, values, type }: Plane, tileRows: number): Uint8Array[] {
  // By the first pixel's bytes and the length, so that a flat plane is compressed only once.
  const flatTiles = new Map<string, Uint8Array>();
  return Array.from({ length: Math.ceil(height / tileRows) }, (_, index) => {
    const tile = values.subarray(index * tileRows * width, (index + 1) * tileRows * width);
    if (!isConstant(tile)) return compress(tile, type);
    const key = `${new Uint8Array(tile.buffer, tile.byteOffset, tile.BYTES_PER_ELEMENT).join()} ${tile.length}`;
    if (!flatTiles.has(key)) flatTiles.set(key, compress(tile, type));
    return flatTiles.get(key)!;
  });
}

/** A plane as a tile-compressed image that loses nothing: `RICE_1` for integers, and `GZIP_1` for floats. */
export function encodeTiles(plane: Plane): EncodedData {
  const { width, height, type } = plane;
  const tileRows = Math.min(Math.ceil(TILE_PIXELS / width), height);
  const tiles = tilesOf(plane, tileRows);
  const pointers = Buffer.alloc(POINTER_BYTES * tiles.length);
  let heapSize = 0;
  for (const [index, { length }] of tiles.entries()) {
    pointers.writeInt32BE(length, POINTER_BYTES * index);
    pointers.writeInt32BE(heapSize, POINTER_BYTES * index + 4);
    heapSize += length;
  }
  const method =
    type.bitpix < 0
      ? { ZCMPTYPE: "GZIP_1", ZQUANTIZ: "NONE" }
      : {
          ZCMPTYPE: "RICE_1",
          ZNAME1: "BLOCKSIZE",
          ZVAL1: RICE_BLOCK,
          ZNAME2: "BYTEPIX",
          ZVAL2: type.bitpix / 8,
        };
  const { cards } = new Header({
    TFIELDS: 1,
    TTYPE1: "COMPRESSED_DATA",
    TFORM1: `1PB(${tiles.reduce((most, { length }) => Math.max(most, length), 0)})`,
    ZIMAGE: true,
    ZTENSION: "IMAGE",
    ZBITPIX: type.bitpix,
    ZNAXIS: 2,
    ZNAXIS1: width,
    ZNAXIS2: height,
    ZPCOUNT: 0,
    ZGCOUNT: 1,
    ZTILE1: width,
    ZTILE2: tileRows,
    ...method,
    ...(type.zero && { BSCALE: 1, BZERO: type.zero }),
  });
  const data = Buffer.concat([pointers, ...tiles]);
  return {
    extension: "BINTABLE",
    bitpix: 8,
    axes: [POINTER_BYTES, tiles.length],
    heapSize,
    cards,
    chunks: () => [data],
  };
}
