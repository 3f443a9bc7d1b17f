import { withWarningHandler, type TaskWarning } from "#core";
import { encodeFits, readTable, type HduInit, type ReadTableOptions } from "#io";

const BLOCK = 2880;
const padded = (bytes: Buffer, filler: number) =>
  Buffer.concat([bytes, Buffer.alloc((BLOCK - (bytes.length % BLOCK)) % BLOCK, filler)]);

/** An HDU put together without the writer under test: cards by value or as whole lines, then raw data. */
export function rawHdu(
  cards: Record<string, unknown>,
  data: Uint8Array = Buffer.alloc(0),
  lines: string[] = [],
) {
  const text = (value: unknown) =>
    typeof value === "string" ? `'${value}'` : (value === true ? "T" : String(value)).padStart(20);
  const all = [
    ...Object.entries(cards).map(([key, value]) => `${key.padEnd(8)}= ${text(value)}`),
    ...lines,
    "END",
  ];
  const header = Buffer.from(all.map((line) => line.padEnd(80)).join(""), "latin1");
  return Buffer.concat([padded(header, 0x20), padded(Buffer.from(data), 0)]);
}

const axisCards = (axes: number[], prefix = "") =>
  Object.fromEntries<number>([
    [`${prefix}NAXIS`, axes.length],
    ...axes.map((n, i) => [`${prefix}NAXIS${i + 1}`, n] as const),
  ]);

export const rawImage = (
  BITPIX: number,
  axes: number[],
  data?: Uint8Array,
  cards = {},
  lines: string[] = [],
) => rawHdu({ SIMPLE: true, BITPIX, ...axisCards(axes), ...cards }, data, lines);

export const rawExtension = (XTENSION: string, axes: number[], data: Uint8Array, cards = {}) =>
  rawHdu({ XTENSION, BITPIX: 8, ...axisCards(axes), PCOUNT: 0, GCOUNT: 1, ...cards }, data);

export const afterEmptyPrimary = (...hdus: Buffer[]) => Buffer.concat([rawImage(8, []), ...hdus]);

/** A tile-compressed file. Each tile is its coded bytes, then the raw bytes of any further columns. */
export function rawTiled(ZBITPIX: number, axes: number[], tiles: Buffer[][], cards: Record<string, unknown>) {
  let offset = 0;
  const rows = tiles.map(([coded, ...others]) => {
    const count = cards.TFORM1 === "1PI" ? coded!.length / 2 : coded!.length;
    const pointer = bigEndian(Int32Array.of(count, offset));
    offset += coded!.length;
    return Buffer.concat([pointer, ...others]);
  });
  const data = Buffer.concat([...rows, ...tiles.map(([coded]) => coded!)]);
  const table = { PCOUNT: offset, TFIELDS: tiles[0]!.length, TTYPE1: "COMPRESSED_DATA", TFORM1: "1PB" };
  const image = { ZIMAGE: true, ZBITPIX, ...axisCards(axes, "Z") };
  return afterEmptyPrimary(
    rawExtension("BINTABLE", [rows[0]!.length, rows.length], data, { ...table, ...image, ...cards }),
  );
}

export function bigEndian(values: ArrayBufferView & { BYTES_PER_ELEMENT: number }) {
  const bytes = Buffer.from(new Uint8Array(values.buffer, values.byteOffset, values.byteLength));
  for (let at = 0; at < bytes.length; at += values.BYTES_PER_ELEMENT)
    bytes.subarray(at, at + values.BYTES_PER_ELEMENT).reverse();
  return bytes;
}

export const fitsBytes = (hdus: HduInit[]) => Buffer.concat([...encodeFits(hdus)]);

export const readText = (text: string, options?: ReadTableOptions) =>
  readTable({ bytes: Buffer.from(text), name: "t.csv" }, options);

/** What `work` gives, and the messages of the warnings that it raises. */
export async function withWarnings<T>(work: () => Promise<T> | T) {
  const warnings: string[] = [];
  const result = await withWarningHandler(({ message }: TaskWarning) => warnings.push(message), work);
  return { result, warnings };
}

export function sumsOf(values: ArrayLike<number | bigint>) {
  const sums = { nan: 0, sum: 0, weightedSum: 0 };
  for (let i = 0; i < values.length; i++) {
    const value = Number(values[i]);
    if (Number.isNaN(value)) sums.nan++;
    else [sums.sum, sums.weightedSum] = [sums.sum + value, sums.weightedSum + value * ((i % 7) + 1)];
  }
  return sums;
}
