import { parseNumber, type ColumnInit } from "#image";
import { countIn } from "../keywords.js";
import { scalingIn } from "../scaling.js";
import type { HduRecord } from "../scan.js";
import { textOf } from "./binary.js";
import { damagedTable } from "./layout.js";

/** The cells of one column of an ASCII table. */
export function readAsciiField(record: HduRecord, number: number, data: Buffer): ColumnInit {
  const { header, place } = record;
  const [rowBytes = 0, rowCount = 0] = record.axes;
  const form = header.getString(`TFORM${number}`) ?? "";
  const match = /^([AIFED])([1-9]\d*)(?:\.(\d+))?/.exec(form.toUpperCase());
  if (!match) throw damagedTable(record, `TFORM${number} is "${form}"`);
  const [code, width, decimals] = [match[1], Number(match[2]), Number(match[3] ?? 0)];
  const start = countIn(header, `TBCOL${number}`, place) - 1;
  if (start < 0 || start + width > rowBytes)
    throw damagedTable(record, `column ${number} lies outside its rows`);

  const marker = header.getString(`TNULL${number}`);
  const cells = Array.from({ length: rowCount }, (_, row) => {
    const text = textOf(data.subarray(row * rowBytes + start, row * rowBytes + start + width));
    return text.trim() === marker ? "" : text;
  });
  if (code === "A") return { values: cells };

  const { scale, zero } = scalingIn(header, `TSCAL${number}`, `TZERO${number}`);
  const numbers = Float64Array.from(cells, (text, row) => {
    const value = parseFortran(text.trim(), code === "I" ? 0 : decimals);
    if (value === undefined)
      throw damagedTable(record, `"${text}" in row ${row + 1}, column ${number} is not a number`);
    return zero + scale * value;
  });
  const isWhole =
    code === "I" && scale === 1 && zero === 0 && cells.every((text) => /^\s*([+-]?\d+)?$/.test(text));
  if (!isWhole) return { values: numbers };
  if (numbers.some((value) => Math.abs(value) >= 2 ** 31)) {
    return { values: cells.map((text) => (text === "" ? null : BigInt(text))) };
  }
  return { values: Int32Array.from(numbers), nulls: Uint8Array.from(cells, (text) => Number(text === "")) };
}

/** Fortran may leave out the exponent's letter, and the decimal point that the format implies. */
function parseFortran(text: string, decimals: number): number | undefined {
  if (/^\*+$/.test(text)) return NaN;
  const value = parseNumber(text.replace(/(?<=[\d.])(?=[+-]\d+$)/, "E"));
  return value === undefined || text.includes(".") ? value : value / 10 ** decimals;
}
