import type { NumericValues } from "#image";
import { copyBytes, inParallel } from "#kernels";
import { ditherSequence, type Quantization } from "./quantization.js";
import { RICE_FORMATS, type RiceCoding } from "./rice.js";

/** A tile as it is stored. */
export interface CodedTile {
  readonly bytes: Buffer;
  readonly pixelCount: number;
  readonly quantization: Quantization | undefined;
}

/** One call of the kernel takes no more than this, so that its arrays stay in the cache. */
const JOB = { tiles: 256, pixels: 2 ** 16, bytes: 2 ** 18 };
/** How many numbers describe a tile to the kernel. */
const TILE_NUMBERS = 7;

function jobsOf<T extends CodedTile>(tiles: readonly T[]): T[][] {
  const jobs: T[][] = [];
  let [pixels, bytes] = [Infinity, Infinity];
  for (const tile of tiles) {
    pixels += tile.pixelCount;
    bytes += tile.bytes.length;
    if (pixels > JOB.pixels || bytes > JOB.bytes || jobs.at(-1)!.length === JOB.tiles) {
      jobs.push([]);
      [pixels, bytes] = [tile.pixelCount, tile.bytes.length];
    }
    jobs.at(-1)!.push(tile);
  }
  return jobs;
}

function numbersOf({ bytes, pixelCount, quantization }: CodedTile): number[] {
  if (!quantization) return [bytes.length, pixelCount];
  const { scale, zero, blank, seed = -1, keepsZeros } = quantization;
  return [bytes.length, pixelCount, scale, zero, blank, seed, Number(keepsZeros)];
}

/**
 * Decodes small Rice tiles on any spare cores, and gives `take` each one's values, which last until it returns.
 * Either all tiles are quantized floats of `floatBytes` bytes, or that is 0 and none is.
 * Returns the tiles that it left, for being large or damaged or for following a damaged one.
 */
export function decodeSmallRiceTiles<T extends CodedTile>(
  tiles: readonly T[],
  { bytesPerPixel, blockSize }: RiceCoding,
  floatBytes: number,
  take: (tile: T, values: NumericValues) => void,
): readonly T[] {
  const format = RICE_FORMATS[bytesPerPixel];
  if (!format) return tiles;
  const isSmall = ({ pixelCount, bytes }: T): boolean =>
    pixelCount <= JOB.pixels && bytes.length <= JOB.bytes;
  const jobs = jobsOf(tiles.filter(isSmall));
  const left = tiles.filter((tile) => !isSmall(tile));
  const offsets = ditherSequence();
  inParallel({
    kernel: "decodeRiceTiles",
    jobs: jobs.length,
    arrays: (lend) => ({
      numbers: lend(Float64Array, TILE_NUMBERS * JOB.tiles),
      coded: lend(Uint8Array, JOB.bytes),
      reversed: lend(Uint8Array, JOB.bytes),
      integers: lend(Int32Array, JOB.pixels),
      state: lend(Int32Array, 2),
      out: lend<NumericValues>(
        floatBytes === 0 ? Int32Array : floatBytes === 4 ? Float32Array : Float64Array,
        JOB.pixels,
      ),
    }),
    prepare: (job, { numbers, coded, reversed, integers, state, out }) => {
      let filled = 0;
      for (const [index, tile] of jobs[job]!.entries()) {
        numbers.set(numbersOf(tile), TILE_NUMBERS * index);
        copyBytes(tile.bytes, coded.subarray(filled));
        filled += tile.bytes.length;
      }
      return [
        numbers.byteOffset,
        jobs[job]!.length,
        coded.byteOffset,
        reversed.byteOffset,
        integers.byteOffset,
        state.byteOffset,
        offsets.byteOffset,
        out.byteOffset,
        floatBytes,
        Math.min(blockSize, JOB.pixels),
        bytesPerPixel,
        ...format,
      ];
    },
    collect: (job, { out }, decoded) => {
      let start = 0;
      for (const tile of jobs[job]!.slice(0, decoded))
        take(tile, out.subarray(start, (start += tile.pixelCount)));
      left.push(...jobs[job]!.slice(decoded));
    },
  });
  return left;
}
