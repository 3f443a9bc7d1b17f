import { decodeText } from "#core";
import { DeferredTexts, type ArrayCell, type ColumnInit, type NumericValues } from "#image";
import { fromBigEndian, isNumeric, productOf, swapBytes } from "../../numeric-types.js";
import { ESCAPED_COLUMN, unescapeText } from "../escapes.js";
import { findNulls, scaleInto, scalingIn, toPhysical, unscaled, type Scaling } from "../scaling.js";
import type { HduRecord } from "../scan.js";
import { damagedTable, elementTypeOf, heapSpan, type Field, type TableLayout } from "./layout.js";
import { splitRows } from "./transpose.js";

const [TRUE, FALSE] = [0x54, 0x46];
/** Rows may share heap arrays, but not so often that a small file fills the memory. */
const MAX_HEAP_REUSE = 100;

function scalingOf({ header }: HduRecord, { number }: Field): Scaling {
  return scalingIn(header, `TSCAL${number}`, `TZERO${number}`, `TNULL${number}`);
}

function textDecoderOf({ header }: HduRecord, { number }: Field): (bytes: Buffer) => string {
  return header.get(`${ESCAPED_COLUMN}${number}`) === true ? (bytes) => unescapeText(textOf(bytes)) : textOf;
}

/** The cells of a field of arrays on the heap. `data` holds the rows and the heap. */
export function readHeapField(
  record: HduRecord,
  layout: TableLayout,
  field: Field,
  data: Buffer,
): ColumnInit {
  const [{ code }, scaling, text] = [field, scalingOf(record, field), textDecoderOf(record, field)];
  const spans = Array.from({ length: layout.rowCount }, (_, row) =>
    heapSpan(record, layout, field, data, row),
  );
  const total = spans.reduce((sum, { start, end }) => sum + end - start, 0);
  if (total > MAX_HEAP_REUSE * data.length) throw damagedTable(record, "its heap arrays overlap");
  const values = spans.map(({ start, end, count }): string | ArrayCell => {
    const bytes = data.subarray(start, end);
    if (code === "A") return text(bytes);
    if (code === "L" || code === "X") return flagsOf(bytes, code, count);
    return toPhysical(fromBigEndian(elementTypeOf(code), bytes), scaling);
  });
  return { values };
}

/** The cells of any other field, from their bytes end to end. Numbers take that memory over. */
export function readField(record: HduRecord, field: Field, cells: Buffer): ColumnInit {
  const { header } = record;
  const { number, code, repeat, width } = field;
  const [rowCount, text] = [cells.length / width, textDecoderOf(record, field)];
  const eachRow = <T>(cell: (row: number) => T): T[] =>
    Array.from({ length: rowCount }, (_, row) => cell(row));
  const bytesAt = (row: number): Buffer => cells.subarray(row * width, (row + 1) * width);

  const stated = header.getString(`TDIM${number}`)?.match(/\d+/g)?.map(Number);
  const dimensions = stated && productOf(stated) === repeat ? stated : undefined;
  if (code === "A") {
    const [length = repeat, ...shape] = dimensions ?? [];
    if (shape.length === 0 && text === textOf)
      return { values: DeferredTexts.of(rowCount, () => textsOf(cells, width)) };
    if (shape.length === 0) return { values: eachRow((row) => text(bytesAt(row))) };
    const split = (bytes: Buffer): string[] =>
      Array.from({ length: repeat / length }, (_, i) => text(bytes.subarray(i * length, (i + 1) * length)));
    return { values: eachRow((row) => split(bytesAt(row))), shape };
  }
  const isComplex = code === "C" || code === "M";
  const isScalar = repeat === 1 && !dimensions && !isComplex;
  if (code === "L" || code === "X") {
    if (!isScalar)
      return { values: eachRow((row) => flagsOf(bytesAt(row), code, repeat)), shape: dimensions };
    return code === "X" ? { values: Array.from(cells, (byte) => byte >= 0x80) } : logicalColumn(cells);
  }

  const [stored, scaling] = [numbersIn(cells, code), scalingOf(record, field)];
  if (isScalar) return scalarColumn(stored, scaling);
  const values = toPhysical(stored, scaling);
  const size = isComplex ? 2 * repeat : repeat;
  const shape = isComplex && repeat > 1 ? [2, ...(dimensions ?? [repeat])] : dimensions;
  return { values: eachRow((row) => values.subarray(row * size, (row + 1) * size)), shape };
}

/** A numeric field's single values as doubles; undefined if it holds anything else. */
export function readNumbers(
  record: HduRecord,
  layout: TableLayout,
  field: Field,
  rows: Buffer,
): number[] | undefined {
  const bytes = Buffer.alloc(layout.rowCount * field.width);
  splitRows(rows, layout.rowBytes, [{ ...field, bytes }], 0);
  const { values } = readField(record, field, bytes);
  return isNumeric(values) ? Array.from(values as ArrayLike<number | bigint>, Number) : undefined;
}

function logicalColumn(cells: Buffer): ColumnInit {
  const values: boolean[] = [];
  let nulls: Uint8Array | undefined;
  for (let row = 0; row < cells.length; row++) {
    values.push(cells[row] === TRUE);
    if (cells[row] !== TRUE && cells[row] !== FALSE) (nulls ??= new Uint8Array(cells.length))[row] = 1;
  }
  return { values, nulls };
}

function scalarColumn(stored: NumericValues, scaling: Scaling): ColumnInit {
  const nulls = findNulls(stored, scaling);
  const values = unscaled(stored, scaling);
  return values ? { values, nulls } : { values: scaleInto(new Float64Array(stored.length), stored, scaling) };
}

function numbersIn({ buffer, byteOffset, length }: Buffer, code: string): NumericValues {
  const { Array: Values } = elementTypeOf(code);
  const values = new Values(buffer, byteOffset, length / Values.BYTES_PER_ELEMENT);
  swapBytes(values);
  return values;
}

/** Decoding many rows in one call is several times faster than one call for each. */
function textsOf(data: Buffer, width: number): string[] {
  const rowCount = data.length / width;
  const texts: string[] = [];
  const batchRows = Math.ceil(2 ** 16 / width);
  const [batch, ends] = [Buffer.alloc(batchRows * width), new Int32Array(batchRows)];
  for (let first = 0; first < rowCount; first += batchRows) {
    const count = Math.min(batchRows, rowCount - first);
    let [filled, highBits] = [0, 0];
    for (let row = 0; row < count; row++) {
      const start = filled;
      for (let from = (first + row) * width, end = from + width; from < end && data[from] !== 0; from++)
        highBits |= batch[filled++] = data[from]!;
      while (filled > start && batch[filled - 1] === 0x20) filled--;
      ends[row] = filled;
    }
    const text = batch.toString("latin1", 0, filled);
    for (let row = 0, start = 0; row < count; start = ends[row++]!)
      texts.push(highBits < 0x80 ? text.slice(start, ends[row]) : textOf(batch.subarray(start, ends[row])));
  }
  return texts;
}

function flagsOf(bytes: Buffer, code: "L" | "X", length: number): boolean[] {
  return Array.from({ length }, (_, i) =>
    code === "L" ? bytes[i] === TRUE : (bytes[i >> 3]! & (0x80 >> (i & 7))) !== 0,
  );
}

/** Text ends at its first zero byte, and trailing spaces are padding. */
export function textOf(bytes: Buffer): string {
  const zero = bytes.indexOf(0);
  let end = zero < 0 ? bytes.length : zero;
  while (bytes[end - 1] === 0x20) end--;
  const text = bytes.toString("latin1", 0, end);
  return /[\x80-\xff]/.test(text) ? decodeText(bytes.subarray(0, end)) : text;
}
