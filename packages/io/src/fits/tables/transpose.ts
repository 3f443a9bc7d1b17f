import { copyBytes, kernels, Scratch } from "#kernels";

/** One field of a binary table: its place in a row, and the bytes of all its cells end to end. */
export interface FieldBytes {
  readonly offset: number;
  readonly width: number;
  readonly bytes: Uint8Array;
}

/** Rows are taken so many bytes at a time, which stay in the cache. Longer ones are few, and need no kernel. */
const STRIP_BYTES = 2 ** 18;

const scratch = { rows: new Scratch(Uint8Array), cells: new Scratch(Uint8Array) };

/** Each strip of whole rows, with the index of its first and their number. */
function* stripsOf(
  rows: Uint8Array,
  rowBytes: number,
): Generator<[strip: Uint8Array, first: number, count: number]> {
  const step = Math.max(Math.floor(STRIP_BYTES / rowBytes), 1);
  for (let first = 0; first * rowBytes < rows.length; first += step) {
    const strip = rows.subarray(first * rowBytes, (first + step) * rowBytes);
    yield [strip, first, strip.length / rowBytes];
  }
}

/** Copies whole rows, of which the first has the index `firstRow`, into their fields. */
export function splitRows(
  rows: Uint8Array,
  rowBytes: number,
  fields: readonly FieldBytes[],
  firstRow: number,
): void {
  const [strip, cells] = [scratch.rows.reserve(STRIP_BYTES), scratch.cells.reserve(STRIP_BYTES)];
  for (const [part, first, count] of stripsOf(rows, rowBytes)) {
    if (count > 1) copyBytes(part, strip);
    for (const { offset, width, bytes } of fields) {
      if (count > 1)
        kernels().copyCells(strip.byteOffset + offset, rowBytes, cells.byteOffset, width, count, width);
      const source = count > 1 ? cells.subarray(0, count * width) : part.subarray(offset, offset + width);
      copyBytes(source, bytes.subarray((firstRow + first) * width));
    }
  }
}

/** Fills all rows from fields that cover them. */
export function joinRows(rows: Uint8Array, rowBytes: number, fields: readonly FieldBytes[]): void {
  const [strip, cells] = [scratch.rows.reserve(STRIP_BYTES), scratch.cells.reserve(STRIP_BYTES)];
  for (const [part, first, count] of stripsOf(rows, rowBytes)) {
    for (const { offset, width, bytes } of fields) {
      copyBytes(
        bytes.subarray(first * width, (first + count) * width),
        count > 1 ? cells : part.subarray(offset),
      );
      if (count > 1)
        kernels().copyCells(cells.byteOffset, width, strip.byteOffset + offset, rowBytes, count, width);
    }
    if (count > 1) copyBytes(strip.subarray(0, part.length), part);
  }
}
