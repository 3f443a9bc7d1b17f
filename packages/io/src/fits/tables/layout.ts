import { FileFormatError } from "../../errors.js";
import { NUMERIC_TYPES, type NumericType } from "../../numeric-types.js";
import { countIn } from "../keywords.js";
import type { HduRecord } from "../scan.js";

/** One column of a binary table, as its TFORM describes it. */
export interface Field {
  /** Counted from 1, as in keywords. */
  readonly number: number;
  /** The letter of its elements' type. */
  readonly code: string;
  readonly repeat: number;
  /** For arrays on the heap, the bytes in each of the two words of a descriptor; otherwise 0. */
  readonly pointerBytes: number;
  /** Bytes from the start of a row. */
  readonly offset: number;
  readonly width: number;
}

export interface TableLayout {
  readonly rowBytes: number;
  readonly rowCount: number;
  readonly fields: readonly Field[];
  /** Bytes from the start of the data. */
  readonly heapOffset: number;
}

const BITS_PER_ELEMENT: Readonly<Record<string, number>> = {
  ...{ X: 1, L: 8, A: 8, B: 8, I: 16, J: 32, K: 64 },
  ...{ E: 32, D: 64, C: 64, M: 128 },
};

const bytesOf = (code: string, count: number): number => Math.ceil((BITS_PER_ELEMENT[code]! * count) / 8);

/** The array that holds a field's elements. Complex numbers are pairs, and the others bytes. */
export function elementTypeOf(code: string): NumericType {
  const real = code === "C" ? "E" : code === "M" ? "D" : code;
  return NUMERIC_TYPES.find((type) => type.code === real) ?? NUMERIC_TYPES[0]!;
}

export function damagedTable({ place }: HduRecord, problem: string): FileFormatError {
  return new FileFormatError(`${place} is a damaged table: ${problem}. Copy or make it again.`);
}

/** The size of an ASCII or binary table. */
export function shapeOf(record: HduRecord): { rowBytes: number; rowCount: number; numbers: number[] } {
  const [rowBytes = 0, rowCount = 0] = record.axes;
  const length = countIn(record.header, "TFIELDS", record.place);
  if (length > 999) throw damagedTable(record, `it has ${length} columns, and FITS allows 999`);
  if (record.axes.length !== 2) throw damagedTable(record, "NAXIS is not 2");
  return { rowBytes, rowCount, numbers: Array.from({ length }, (_, index) => index + 1) };
}

export function layoutOf(record: HduRecord): TableLayout {
  const { header, place } = record;
  const { rowBytes, rowCount, numbers } = shapeOf(record);
  let end = 0;
  const fields = numbers.map((number): Field => {
    const form = header.getString(`TFORM${number}`) ?? "";
    const match = /^(\d*)([PQ]?)([LXBIJKAEDCM])/.exec(form.toUpperCase());
    if (!match) throw damagedTable(record, `TFORM${number} is "${form}"`);
    const [repeat, code] = [Number(match[1] || 1), match[3]!];
    const pointerBytes = match[2] === "P" ? 4 : match[2] === "Q" ? 8 : 0;
    const width = pointerBytes ? 2 * pointerBytes * repeat : bytesOf(code, repeat);
    end += width;
    return { number, code, repeat, pointerBytes, offset: end - width, width };
  });
  if (end > rowBytes)
    throw damagedTable(record, `its columns take ${end} bytes, but its rows have ${rowBytes}`);
  return {
    rowBytes,
    rowCount,
    fields,
    heapOffset: countIn(header, "THEAP", place, 0) || rowBytes * rowCount,
  };
}

/** Where a row's array lies, in bytes from the start of the data. `rows` holds the table's rows. */
export function heapSpan(
  record: HduRecord,
  layout: TableLayout,
  field: Field,
  rows: Buffer,
  row: number,
): { start: number; end: number; count: number } {
  const at = row * layout.rowBytes + field.offset;
  const word = (index: number): number =>
    field.pointerBytes === 4
      ? rows.readUInt32BE(at + 4 * index)
      : Number(rows.readBigUInt64BE(at + 8 * index));
  const count = word(0);
  if (count === 0) return { start: 0, end: 0, count };
  const start = layout.heapOffset + word(1);
  const end = start + bytesOf(field.code, count);
  if (end > record.dataSize) throw damagedTable(record, `row ${row + 1} points outside the heap`);
  return { start, end, count };
}
