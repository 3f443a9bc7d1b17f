import type { NumericValues, Pixels } from "#image";
import { bufferOf } from "../files/byte-source.js";
import { checkLimit } from "../limits.js";
import { isAllZero, productOf, swapBytes, type NumericType } from "../numeric-types.js";
import { runsBetween, wholeOf, type Region } from "./region.js";
import { scaleInto, toPhysical, type Scaling } from "./scaling.js";
import type { HduRecord } from "./scan.js";

/** The stored values of an image HDU, plain or tile-compressed. */
export interface PixelStore {
  readonly place: string;
  readonly type: NumericType;
  readonly scaling: Scaling;
  /** Reads a region into the zeroed array that `allocate` gives, which it calls once the data look sound. */
  read(region: Region, allocate: () => NumericValues): Promise<NumericValues>;
}

/** Small enough that bytes are swapped while they are still in the cache. */
const CHUNK_BYTES = 2 ** 21;

const READERS = 3;

type Run = Readonly<Record<"from" | "to" | "length", number>>;

function* chunksOf(runs: Iterable<Run>, step: number): Generator<Run> {
  for (const { from, to, length } of runs) {
    for (let done = 0; done < length; done += step)
      yield { from: from + done, to: to + done, length: Math.min(step, length - done) };
  }
}

export function plainStore(record: HduRecord, type: NumericType, scaling: Scaling): PixelStore {
  const width = type.Array.BYTES_PER_ELEMENT;
  const step = CHUNK_BYTES / width;
  const read: PixelStore["read"] = (region, allocate) =>
    record.source.use(async (fill) => {
      const values = allocate();
      const chunks = chunksOf(runsBetween(wholeOf(record.axes), region), step);
      const readChunks = async (): Promise<void> => {
        for (const { from, to, length } of chunks) {
          const part = values.subarray(to, to + length);
          await fill(bufferOf(part), record.dataOffset + from * width);
          swapBytes(part);
        }
      };
      // Most of the time goes on the system mapping fresh memory, which several threads can do at once.
      await Promise.all(Array.from({ length: READERS }, readChunks));
      return values;
    });
  return { place: record.place, type, scaling, read };
}

function sizeOf({ place }: PixelStore, { lengths }: Region): number {
  const count = productOf(lengths);
  checkLimit(place, count, "pixels in one read");
  return count;
}

export async function readValues(store: PixelStore, region: Region): Promise<NumericValues> {
  const count = sizeOf(store, region);
  return toPhysical(await store.read(region, () => new store.type.Array(count)), store.scaling);
}

/** Reads stored values into the end of a buffer of `width` bytes a pixel, so that they can be widened in place. */
function readForWidening(store: PixelStore, region: Region, width: number): Promise<NumericValues> {
  const count = sizeOf(store, region);
  const offset = count * (width - store.type.Array.BYTES_PER_ELEMENT);
  return store.read(region, () => new store.type.Array(new ArrayBuffer(count * width), offset, count));
}

/** Physical values, in single precision where that keeps every stored digit. */
export async function readPixels(store: PixelStore, region: Region): Promise<Pixels> {
  const { type, scaling } = store;
  const isSingle =
    type.bitpix === -32 || (Math.abs(type.bitpix) <= 16 && Math.abs(scaling.zero / scaling.scale) <= 2 ** 20);
  const stored = await readForWidening(store, region, isSingle ? 4 : 8);
  return scaleInto(
    isSingle ? new Float32Array(stored.buffer) : new Float64Array(stored.buffer),
    stored,
    scaling,
  );
}

/** The low 32 bits of each value, for masks and data-quality planes. */
export async function readBits(store: PixelStore, region: Region): Promise<Uint32Array> {
  const { type, scaling } = store;
  if (type.bitpix < 0 || type.bitpix === 64) {
    const values = await readPixels(store, region);
    return Uint32Array.from(values, (value) => (Number.isNaN(value) ? 1 : value));
  }
  const count = sizeOf(store, region);
  const stored = (await store.read(region, () => new type.Array(count))) as Int32Array;
  const bits = type.bitpix === 32 ? new Uint32Array(stored.buffer) : new Uint32Array(count);
  const { zero } = scaling;
  const kept = type.bitpix === 32 ? -1 : 2 ** type.bitpix - 1;
  if (kept === -1 && zero === 0) return bits;
  // Flags are mostly zero, and memory that is never written costs nothing.
  const step = 1024;
  for (let start = 0; start < count; start += step) {
    const end = Math.min(start + step, count);
    if (zero === 0 && isAllZero(stored.subarray(start, end))) continue;
    for (let i = start; i < end; i++) bits[i] = (stored[i]! + zero) & kept;
  }
  return bits;
}
