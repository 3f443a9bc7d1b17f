import { readVarInt } from "hyparquet/src/thrift.js";
import { copyBytes, kernels, Scratch } from "#kernels";

/** Writers pad the last run of a page, and some to a whole block of this many values. */
const RUN_PADDING = 4096;
/** So many packed values are taken at a time; a multiple of 8. */
const STRIP = 2 ** 12;

const scratch = { packed: new Scratch(Uint8Array), values: new Scratch(Int32Array) };

/** One value that is repeated, or as many as `length` that are packed into bits. */
interface Run {
  readonly start: number;
  readonly length: number;
  readonly isPacked: boolean;
  readonly bytes: Uint8Array;
}

/** The runs in Parquet's hybrid encoding, none of which may reach far past the page's `count` values. */
export function runsOf(bytes: Uint8Array, bitWidth: number, count: number): Run[] {
  const reader = { view: new DataView(bytes.buffer, bytes.byteOffset, bytes.length), offset: 0 };
  const runs: Run[] = [];
  for (let start = 0; start < count && reader.offset < bytes.length;) {
    const header = readVarInt(reader);
    const [isPacked, stated] = [(header & 1) === 1, header >>> 1];
    const length = isPacked ? 8 * stated : stated;
    if (length > count - start + RUN_PADDING) throw new RangeError("a page has an impossible size");
    const end = reader.offset + (isPacked ? stated * bitWidth : Math.ceil(bitWidth / 8));
    if (length > 0)
      runs.push({
        start,
        length: Math.min(length, count - start),
        isPacked,
        bytes: bytes.subarray(reader.offset, end),
      });
    reader.offset = end;
    start += length;
  }
  return runs;
}

/** Fills `out` with the values of some runs. */
export function readRuns<Out extends Uint8Array | Int32Array>(
  encoded: Uint8Array,
  bitWidth: number,
  out: Out,
): Out {
  if (bitWidth === 0) return out.fill(0) as Out;
  const [packed, values] = [scratch.packed.reserve(4 * STRIP), scratch.values.reserve(STRIP)];
  let filled = 0;
  for (const { start, length, isPacked, bytes } of runsOf(encoded, bitWidth, out.length)) {
    if (8 * bytes.length < (isPacked ? length : 1) * bitWidth) break;
    filled += length;
    if (!isPacked)
      out.fill(
        bytes.reduceRight((value, byte) => (value << 8) | byte),
        start,
        filled,
      );
    for (let done = 0; isPacked && done < length; done += STRIP) {
      const count = Math.min(STRIP, length - done);
      copyBytes(bytes.subarray((done * bitWidth) / 8, ((done + STRIP) * bitWidth) / 8), packed);
      kernels().unpackBits(packed.byteOffset, bitWidth, values.byteOffset, count);
      out.set(values.subarray(0, count), start + done);
    }
  }
  if (filled < out.length) throw new RangeError("a page's runs end early");
  return out;
}
