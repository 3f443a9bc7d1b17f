// Whole Rice-coded tiles, from their bytes to their pixels in one call.
import { dequantizeRun, replaceMarked } from "./dequantize";
import { doubleAt, doublesFrom, setInteger } from "./lanes";
import { decodeRiceBlocks, reverseBytes } from "./rice";

const SEQUENCE_LENGTH = 10_000;
const EXACT_ZERO = -2147483646;

/** A tile's numbers, all doubles. The seed is negative without dithering. */
const BYTE_COUNT = 0;
const PIXEL_COUNT = 1;
const SCALE = 2;
const ZERO = 3;
const BLANK = 4;
const SEED = 5;
const KEEPS_ZEROS = 6;
const TILE_NUMBERS = 7;

/** `offsets` holds the standard's dither sequence, and then as many zeros. */
function dequantizeTile(tile: usize, integers: usize, offsets: usize, out: usize, floatBytes: i32): void {
  const total = i32(doubleAt(tile, PIXEL_COUNT));
  const seed = doubleAt(tile, SEED);
  const blank = doubleAt(tile, BLANK);
  const isSingle = floatBytes === 4;
  for (let done = 0, pass = i32(max(seed, 0) % SEQUENCE_LENGTH); done < total; pass++) {
    const first = seed < 0 ? SEQUENCE_LENGTH : i32(doubleAt(offsets, pass % SEQUENCE_LENGTH) * 500);
    const count = min(total - done, SEQUENCE_LENGTH - (first % SEQUENCE_LENGTH));
    const input = integers + usize(4 * done);
    const values = out + usize(floatBytes * done);
    dequantizeRun(
      input,
      doublesFrom(offsets, first),
      values,
      count,
      seed < 0 ? 0 : 0.5,
      doubleAt(tile, SCALE),
      doubleAt(tile, ZERO),
      isSingle,
    );
    if (doubleAt(tile, KEEPS_ZEROS) !== 0) replaceMarked(input, values, count, EXACT_ZERO, 0, isSingle);
    if (blank === f64(i32(blank))) replaceMarked(input, values, count, i32(blank), NaN, isSingle);
    done += count;
  }
}

/**
 * Decodes tiles whose bytes follow each other in `coded`, and puts their pixels after each other in `out`: as floats
 * of `floatBytes` bytes, or as integers if that is 0. Returns how many tiles came before the first that ends early.
 * `reversed` and `integers` are room for one tile, and `state` for two integers.
 */
export function decodeRiceTiles(
  tiles: usize,
  tileCount: i32,
  coded: usize,
  reversed: usize,
  integers: usize,
  state: usize,
  offsets: usize,
  out: usize,
  floatBytes: i32,
  blockSize: i32,
  pixelBytes: i32,
  headerBits: i32,
  plainHeader: i32,
): i32 {
  for (let index = 0; index < tileCount; index++) {
    const tile = doublesFrom(tiles, TILE_NUMBERS * index);
    const byteCount = i32(doubleAt(tile, BYTE_COUNT)) - pixelBytes;
    const count = i32(doubleAt(tile, PIXEL_COUNT));
    if (byteCount < 0) return index;
    setInteger(state, 0, 0);
    setInteger(state, 1, bswap<i32>(load<i32>(coded)) >> (32 - 8 * pixelBytes));
    reverseBytes(coded + usize(pixelBytes), reversed, byteCount);
    const decoded = decodeRiceBlocks(
      reversed,
      byteCount,
      state,
      floatBytes === 0 ? out : integers,
      count,
      blockSize,
      8 * pixelBytes,
      headerBits,
      plainHeader,
    );
    if (decoded < count) return index;
    if (floatBytes !== 0) dequantizeTile(tile, integers, offsets, out, floatBytes);
    coded += usize(pixelBytes + byteCount);
    out += usize(max(floatBytes, 4) * count);
  }
  return tileCount;
}
