import { InputError } from "#core";
import { Header, type Column, type HeaderValue, type NumericValues, type Table } from "#image";
import { checkLimit } from "../../limits.js";
import { copyInto, isNumeric, productOf, toStoredBytes, typeOf } from "../../numeric-types.js";
import { flatten, kindOf, type FlatValues } from "../../tables/column-kind.js";
import type { EncodedData } from "../encoded-data.js";
import { ESCAPED_COLUMN, escapeText, needsEscapes } from "../escapes.js";
import { metaToCards } from "./meta.js";
import { joinRows } from "./transpose.js";

/** A run of values of one type, as FITS stores them. */
interface Elements {
  readonly code: string;
  /** The bytes in each value. */
  readonly size: number;
  readonly bytes: Uint8Array;
  /** Values by keyword, without the column's number. */
  readonly cards: Readonly<Record<string, HeaderValue | undefined>>;
}

/** A column's part of every row, and of the heap. */
interface EncodedField {
  readonly cards: Elements["cards"];
  readonly width: number;
  readonly bytes: Uint8Array;
  readonly heap?: Uint8Array;
}

export function encodeBinaryTable(table: Table): EncodedData {
  if (table.columns.length > 999) {
    throw new InputError(
      `FITS allows 999 columns, and this table has ${table.columns.length}. Write ECSV or Parquet.`,
    );
  }
  const header = new Header({ TFIELDS: table.columns.length });
  let heapSize = 0;
  const fields = table.columns.map((column, index) => {
    const field = encodeField(column, heapSize);
    heapSize += field.heap?.length ?? 0;
    const { name, unit, description, ucd, frame, epoch } = column;
    const cards = {
      TTYPE: name,
      ...field.cards,
      TUNIT: unit,
      TCOMM: description,
      TUCD: ucd,
      TFRAM: frame,
      TEPOC: epoch,
    };
    for (const [stem, value] of Object.entries(cards))
      if (value !== undefined) header.set(`${stem}${index + 1}`, value);
    return field;
  });

  const rowBytes = fields.reduce((sum, { width }) => sum + width, 0);
  checkLimit("The table", rowBytes * table.length + heapSize, "bytes in memory");
  const data = new Uint8Array(rowBytes * table.length + heapSize);
  let [offset, heapEnd] = [0, rowBytes * table.length];
  const placed = fields.map(({ width, bytes }) => ({ offset: (offset += width) - width, width, bytes }));
  joinRows(data.subarray(0, heapEnd), rowBytes, placed);
  for (const { heap = [] } of fields) {
    data.set(heap, heapEnd);
    heapEnd += heap.length;
  }
  return {
    extension: "BINTABLE",
    bitpix: 8,
    axes: [rowBytes, table.length],
    heapSize,
    cards: [...header.cards, ...metaToCards(table.meta)],
    chunks: () => [data],
  };
}

function encodeField(column: Column, heapOffset: number): EncodedField {
  const { lengths, shape } = kindOf(column);
  const { code, size, bytes, cards } = encodeElements(flatten(column), column.nulls);
  if (lengths && !shape) {
    if (code === "A") {
      throw new InputError(
        `FITS cannot hold the lists of text in column "${column.name}". Write ECSV or Parquet.`,
      );
    }
    const descriptors = new Int32Array(2 * lengths.length);
    let [offset, longest] = [heapOffset, 0];
    lengths.forEach((length, row) => {
      descriptors.set([length, offset], 2 * row);
      offset += length * size;
      longest = Math.max(longest, length);
    });
    const form = `1P${code}(${longest})`;
    return { cards: { TFORM: form, ...cards }, width: 8, bytes: toStoredBytes(descriptors), heap: bytes };
  }
  const count = productOf(shape ?? []);
  const repeat = code === "A" ? count * size : count;
  const dimensions =
    shape && (code === "A" ? [size, ...shape] : shape.length > 1 || count === 1 ? shape : undefined);
  return {
    cards: {
      TFORM: repeat === 1 ? code : `${repeat}${code}`,
      TDIM: dimensions && `(${dimensions.join(",")})`,
      ...cards,
    },
    width: count * size,
    bytes,
  };
}

function encodeElements(values: FlatValues, nulls: Uint8Array | undefined): Elements {
  if (isNumeric(values)) return encodeNumbers(values, nulls);
  if (typeof values[0] !== "string") {
    const bytes = new Uint8Array(values.length);
    for (let i = 0; i < bytes.length; i++) if (!nulls?.[i]) bytes[i] = values[i] ? 0x54 : 0x46;
    return { code: "L", size: 1, bytes, cards: {} };
  }
  const isEscaped = (values as string[]).some(needsEscapes);
  const texts = isEscaped ? (values as string[]).map(escapeText) : (values as string[]);
  const size = texts.reduce((longest, text) => Math.max(longest, text.length), 1);
  checkLimit("The table", size * texts.length, "bytes in memory");
  const bytes = Buffer.alloc(size * texts.length);
  texts.forEach((text, i) => bytes.write(text, i * size, "latin1"));
  return { code: "A", size, bytes, cards: isEscaped ? { [ESCAPED_COLUMN]: true } : {} };
}

function encodeNumbers(values: NumericValues, nulls: Uint8Array | undefined): Elements {
  const { code, zero, bitpix, Array: Values } = typeOf(values);
  const copy = new Values(values.length);
  copyInto(copy, values);
  let blank: bigint | undefined;
  if (nulls) {
    // The marker is the lowest stored value that no cell uses.
    const used = new Set(
      Array.from(values as ArrayLike<number | bigint>, BigInt).filter((_, i) => !nulls[i]),
    );
    if (used.size === 2 ** bitpix) return encodeNumbers(Int32Array.from(values as ArrayLike<number>), nulls);
    blank = bitpix === 8 ? 0n : -(2n ** BigInt(bitpix - 1));
    while (used.has(blank + (zero ?? 0n))) blank++;
    const marker = blank + (zero ?? 0n);
    for (let i = 0; i < copy.length; i++) if (nulls[i]) copy[i] = bitpix === 64 ? marker : Number(marker);
  }
  return {
    code,
    size: Values.BYTES_PER_ELEMENT,
    bytes: toStoredBytes(copy),
    cards: { TZERO: zero, TNULL: blank },
  };
}
