import { countOf, warn } from "#core";
import { Table, type ColumnData } from "#image";
import { FileFormatError, FileFormatWarning } from "../errors.js";
import { checkLimit } from "../limits.js";
import { unguardFormula } from "./csv.js";
import { detectStyles, isAmbiguous, respell } from "./decimals.js";
import { detectDialect, isFiller, type Dialect } from "./dialect.js";
import { inferValues } from "./infer.js";
import type { ReadTableOptions } from "./options.js";
import { WHITESPACE, splitRecords, type TextRecord } from "./records.js";

/** Excel's way to state the delimiter. */
const SEPARATOR_LINE = /^"?sep=(.)"?[^\S\r\n]*(?=[\r\n])/i;
/** Padding each row to the header's width must not make a small file large. */
const MAX_CELLS_PER_CHARACTER = 100;

/** Reads CSV, TSV and whitespace-separated text. */
export function parseDelimited(original: string, source: string, options: ReadTableOptions): Table {
  const delimiter = options.delimiter ?? SEPARATOR_LINE.exec(original)?.[1];
  let text = original.replace(SEPARATOR_LINE, "").replace(/[\0\uFEFF\u200B]/g, "");
  if (options.inlineComments) text = text.replace(/("[^"\r\n]*")|#[^\r\n]*/g, "$1");
  const dialect = detectDialect(text, source, { ...options, delimiter });
  const { names, units } = dialect.header;
  const rows = rowsOf(text, dialect, source);
  checkLimit(source, rows.length, "rows");
  checkLimit(source, names.length, "columns");
  if (rows.length * names.length > MAX_CELLS_PER_CHARACTER * text.length) {
    throw new FileFormatError(`${source} has ${names.length} column names, but its rows are nearly empty.`);
  }

  const cellsByColumn = names.map((_, index) => rows.map(({ cells }) => cells[index] ?? ""));
  const styles = detectStyles(cellsByColumn, dialect.delimiter);
  const textColumns = ["name", ...(options.textColumns ?? [])].map((name) => name.toLowerCase());

  function valuesOf(name: string, index: number): ColumnData {
    const cells = cellsByColumn[index]!;
    const style = options.decimal ? { decimal: options.decimal, isGrouped: true } : styles[index]!;
    const isText = textColumns.includes(name.toLowerCase());
    const values = isText ? undefined : inferValues(cells.map((cell) => respell(cell, style)));
    const row = values ? cells.findIndex((cell) => isAmbiguous(cell, style)) : -1;
    if (row < 0) return values ?? cells.map(unguardFormula);
    throw new FileFormatError(
      `${source}, line ${rows[row]!.line}, column "${name}": "${cells[row]!}" is ambiguous in a file with decimal commas. ` +
        "Write it with a decimal comma, or without the thousands separator.",
    );
  }
  const columns = names.flatMap((written, index) => {
    if (written === "" && cellsByColumn[index]!.every((cell) => cell === "")) return [];
    const name = unguardFormula(written.trim()) || `col${index + 1}`;
    return [{ name, values: valuesOf(name, index), unit: units[index] }];
  });
  return new Table(columns, { source });
}

/** The records below the header that are data. */
function rowsOf(text: string, dialect: Dialect, source: string): TextRecord[] {
  const { names, line } = dialect.header;
  const isRepeatedHeader = ({ cells }: TextRecord): boolean =>
    names.length > 1 && names.every((name, index) => cells[index] === name);
  const isLoneGap = ({ cells }: TextRecord): boolean => names.length === 1 && cells[0] === "";
  const rows = splitRecords(text, dialect.delimiter, source).filter(
    (record) => record.line > line && (isLoneGap(record) || !isFiller(record)) && !isRepeatedHeader(record),
  );
  const last = rows.at(-1);
  if (last && rows.length > 1 && names.length > 1 && isTotals(last, rows)) {
    warn(new FileFormatWarning(`${source}, line ${last.line}: this row holds totals, and is left out.`));
    rows.pop();
  }
  checkWidths(rows, dialect, source);
  return rows;
}

/** A row headed "Total", in which some cell is the sum of those above it. */
function isTotals(last: TextRecord, rows: readonly TextRecord[]): boolean {
  if (!/^(totals?|sum):?$/i.test(last.cells[0]!)) return false;
  return last.cells.some((_, index) => {
    const values = rows.map(({ cells }) => Number(cells[index]?.replace(",", ".")));
    const total = values.pop()!;
    return Math.abs(values.reduce((sum, value) => sum + value, 0) - total) < 1e-4 * Math.abs(total);
  });
}

/** The number of cells up to the last one that is filled. */
const widthOf = (cells: readonly string[]): number => cells.findLastIndex((cell) => cell !== "") + 1;

function checkWidths(
  rows: readonly TextRecord[],
  { delimiter, header: { names } }: Dialect,
  source: string,
): void {
  const short: number[] = [];
  for (const { cells, line } of rows) {
    const isLong = widthOf(cells) > names.length && !cells[names.length]!.startsWith("#");
    const isShort = cells.length < widthOf(names);
    if (isLong || (isShort && delimiter === WHITESPACE)) {
      const remedy =
        delimiter === WHITESPACE
          ? 'Put quotes around a cell with spaces, write "" for an empty one, or separate the cells with commas.'
          : `Put quotes around any cell that holds ${delimiter === "\t" ? "a tab" : `"${delimiter}"`}, or name the extra column.`;
      throw new FileFormatError(
        `${source}, line ${line}: it has ${countOf(cells.length, "cell")}, but the header has ${names.length}. ${remedy}`,
      );
    }
    if (isShort) short.push(line);
  }
  if (short.length === 0) return;
  const place = `${source}, line ${short[0]!}${short.length > 1 ? ` and ${countOf(short.length - 1, "other")}` : ""}`;
  warn(
    new FileFormatWarning(
      `${place}: there are fewer cells than column names. The last columns are taken as empty.`,
    ),
  );
}
