import { isAscii } from "node:buffer";
import type { SchemaElement, SchemaTree } from "hyparquet";
import { DeferredTexts, type ColumnInit, type NumericValues } from "#image";
import { bufferOf } from "../files/byte-source.js";
import { copyInto, typeOfBitpix, type NumericType } from "../numeric-types.js";
import { numericTypeOf } from "./parquet-columns.js";
import type { Page } from "./parquet-pages.js";
import { readRuns } from "./parquet-runs.js";

const STORED_BITPIX: Readonly<Record<string, number>> = { INT32: 32, INT64: 64, FLOAT: -32, DOUBLE: -64 };

/** The cells of one page. */
interface Piece<Values> {
  readonly count: number;
  /** 0 for each null, which has no value; undefined if there is none. */
  readonly presence: Uint8Array | undefined;
  readonly values: Values;
  /** Which of the values each cell has, if they are a dictionary. */
  readonly indices: Int32Array | undefined;
}

const tooShort = (): RangeError => new RangeError("a page has fewer values than it claims");

function areBelow(indices: Int32Array, limit: number): boolean {
  for (let i = 0; i < indices.length; i++) if (indices[i]! >>> 0 >= limit) return false;
  return true;
}

/** Gives `take` each page of a column's chunks. False if one has an encoding that only the library reads. */
function readPieces<Values>(
  chunks: Iterable<Iterable<Page>>,
  readPlain: (bytes: Uint8Array, count: number) => Values,
  take: (piece: Piece<Values>) => void,
): boolean {
  for (const pages of chunks) {
    let dictionary: { values: Values; size: number } | undefined;
    for (const { isDictionary, count, encoding, definitions, body } of pages) {
      if (isDictionary) {
        dictionary = { values: readPlain(body(), count), size: count };
        continue;
      }
      if (!/^PLAIN$|_DICTIONARY$/.test(encoding)) return false;
      const levels = definitions && readRuns(definitions, 1, new Uint8Array(count));
      const presence = levels?.includes(0) ? levels : undefined;
      const filled = presence?.reduce((sum, level) => sum + Math.sign(level), 0) ?? count;
      if (encoding === "PLAIN" || filled === 0) {
        take({ count, presence, values: readPlain(body(), filled), indices: undefined });
        continue;
      }
      const bytes = body();
      if (!dictionary || bytes.length === 0) throw tooShort();
      const indices = readRuns(bytes.subarray(1), bytes[0]!, new Int32Array(filled));
      if (!areBelow(indices, dictionary.size)) throw tooShort();
      take({ count, presence, values: dictionary.values, indices });
    }
  }
  return true;
}

/** Puts a page's values in their rows, from `start` on. */
function spread<T>(
  { count, presence, values, indices }: Piece<ArrayLike<T>>,
  target: Record<number, T>,
  start: number,
): void {
  for (let row = 0, next = 0; row < count; row++)
    if (presence?.[row] !== 0) target[start + row] = values[indices ? indices[next++]! : next++]!;
}

function readNumbers(
  chunks: Iterable<Iterable<Page>>,
  rowCount: number,
  type: NumericType,
  stored: NumericType,
): ColumnInit | undefined {
  const readPlain = (bytes: Uint8Array, count: number): NumericValues => {
    const size = count * stored.Array.BYTES_PER_ELEMENT;
    if (size > bytes.length) throw tooShort();
    const aligned = bytes.byteOffset % 8 === 0 ? bytes : new Uint8Array(bytes.subarray(0, size));
    return new stored.Array(aligned.buffer, aligned.byteOffset, count);
  };
  const values = new type.Array(rowCount);
  let nulls: Uint8Array | undefined;
  let start = 0;
  const isRead = readPieces(chunks, readPlain, (piece) => {
    const { count, presence, indices } = piece;
    if (presence || indices) spread<number | bigint>(piece, values, start);
    else copyInto(values, piece.values, start);
    if (presence)
      (nulls ??= new Uint8Array(rowCount)).set(
        presence.map((level) => Number(level === 0)),
        start,
      );
    start += count;
  });
  return isRead ? { values, nulls } : undefined;
}

/** Checks texts that each follow their length, and gives a function that decodes them once. */
function plainTexts(bytes: Uint8Array, count: number): () => string[] {
  if (4 * count > bytes.length) throw tooShort();
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const ends = new Uint32Array(count);
  for (let i = 0, end = 0; i < count; i++) {
    if (end + 4 > bytes.length || (end += 4 + view.getUint32(end, true)) > bytes.length) throw tooShort();
    ends[i] = end;
  }
  let texts: string[] | undefined;
  return () => {
    if (texts) return texts;
    const page = bufferOf(bytes);
    // One call for a page is several times faster than one for each text.
    const ascii = page.length < 2 ** 24 && isAscii(page) ? page.toString("latin1") : undefined;
    texts = [];
    for (let i = 0, start = 4; i < count; start = ends[i++]! + 4)
      texts.push(ascii?.slice(start, ends[i]) ?? page.toString("utf8", start, ends[i]));
    return texts;
  };
}

function readTexts(chunks: Iterable<Iterable<Page>>, rowCount: number): ColumnInit | undefined {
  const pieces: Piece<() => string[]>[] = [];
  if (!readPieces(chunks, plainTexts, (piece) => pieces.push(piece))) return undefined;
  const decode = (): string[] => {
    const texts = new Array<string>(rowCount).fill("");
    let start = 0;
    for (const piece of pieces) {
      spread({ ...piece, values: piece.values() }, texts, start);
      start += piece.count;
    }
    return texts;
  };
  return { values: DeferredTexts.of(rowCount, decode) };
}

const isText = ({ type, converted_type }: SchemaElement): boolean =>
  type === "BYTE_ARRAY" && converted_type === "UTF8";

/**
 * Reads a column of single numbers or texts in the usual encodings, without boxing each cell as the library does.
 * Undefined for any other. The pages must hold `rowCount` cells.
 */
export function readFlatColumn(
  { element, children }: SchemaTree,
  chunks: Iterable<Iterable<Page>>,
  rowCount: number,
): ColumnInit | undefined {
  if (children.length > 0 || element.repetition_type === "REPEATED" || rowCount === 0) return undefined;
  if (isText(element)) return readTexts(chunks, rowCount);
  const [type, stored] = [numericTypeOf(element), typeOfBitpix(STORED_BITPIX[element.type ?? ""] ?? NaN)];
  return type && stored ? readNumbers(chunks, rowCount, type, stored) : undefined;
}
