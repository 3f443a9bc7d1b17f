import { countOf, warn } from "#core";
import { Table, type ColumnData } from "#image";
import { FileFormatError, FileFormatWarning } from "../errors.js";
import { checkLimit } from "../limits.js";
import { unguardFormula } from "./csv.js";
import { detectDialect, isFiller, noHeaderError, widthOf, type Dialect } from "./dialect.js";
import { inferValues, isDoubtfulPoint, provenMark, type DecimalMark } from "./infer.js";
import type { ReadTableOptions } from "./options.js";
import { WHITESPACE, splitRecords, type TextRecord } from "./records.js";

/** Excel's way to state the delimiter. */
const SEPARATOR_LINE = /^"?sep=(.)"?[^\S\r\n]*(?=[\r\n])/i;
/** Padding each row to the header's width must not make a small file large. */
const MAX_CELLS_PER_CHARACTER = 100;

/** Reads CSV, TSV and whitespace-separated text. */
export function parseDelimited(original: string, source: string, options: ReadTableOptions): Table {
  const delimiter = options.delimiter ?? SEPARATOR_LINE.exec(original)?.[1];
  let text = original.replace(SEPARATOR_LINE, "").replace(/[\uFEFF\u200B]/g, "");
  if (options.inlineComments)
    text = text.replace(/("[^"\r\n]*")|#[^\r\n]*/g, (_, quoted?: string) => quoted ?? "");
  const dialect = detectDialect(text, source, { ...options, delimiter });
  if (dialect.names.length === 1 && /^[+-]?[\d.]+[,;|\t]/.test(dialect.names[0]!))
    throw noHeaderError(source);
  const rows = rowsOf(text, dialect, source);
  checkLimit(source, rows.length, "rows");
  checkLimit(source, dialect.names.length, "columns");
  if (rows.length * dialect.names.length > MAX_CELLS_PER_CHARACTER * text.length) {
    throw new FileFormatError(
      `${source} has ${dialect.names.length} column names, but its rows are nearly empty.`,
    );
  }

  const cellsByColumn = dialect.names.map((_, index) => rows.map(({ cells }) => cells[index] ?? ""));
  const marks = cellsByColumn.map((cells) => provenMark(cells));
  // Semicolons separate cells where commas are taken for decimals.
  const usesCommas = !marks.includes(".") && (marks.includes(",") || dialect.delimiter === ";");
  const textColumns = ["name", ...(options.textColumns ?? [])].map((name) => name.toLowerCase());

  function valuesOf(name: string, index: number): ColumnData {
    const cells = cellsByColumn[index]!;
    if (textColumns.includes(name.toLowerCase())) return cells.map(unguardFormula);
    if (options.decimal) return inferValues(cells, options.decimal, true);
    const own = marks[index];
    const mark: DecimalMark = own === "," || own === "both" || (own === undefined && usesCommas) ? "," : ".";
    const doubtful =
      mark === "," && marks.some((other) => other === "," || other === "both")
        ? cells.findIndex(isDoubtfulPoint)
        : -1;
    const values = inferValues(cells, mark);
    if (doubtful < 0 || Array.isArray(values)) return values;
    throw new FileFormatError(
      `${source}, line ${rows[doubtful]!.line}, column "${name}": "${cells[doubtful]!}" is ambiguous in a file with decimal commas. ` +
        "Write it with a decimal comma, or without the thousands separator.",
    );
  }
  const columns = dialect.names.flatMap((written, index) => {
    if (written === "" && cellsByColumn[index]!.every((cell) => cell === "")) return [];
    const name = unguardFormula(written.trim()) || `col${index + 1}`;
    return [{ name, values: valuesOf(name, index), unit: dialect.units[index] }];
  });
  return new Table(columns, { source });
}

/** The records below the header, none of them wider than it. */
function rowsOf(text: string, { delimiter, names, headerLine }: Dialect, source: string): TextRecord[] {
  const isRepeatedHeader = ({ cells }: TextRecord): boolean =>
    names.length > 1 && names.every((name, index) => cells[index] === name);
  const isLoneGap = ({ cells }: TextRecord): boolean => names.length === 1 && cells[0] === "";
  const rows = splitRecords(text, delimiter, source).filter(
    (record) =>
      record.line > headerLine && (isLoneGap(record) || !isFiller(record)) && !isRepeatedHeader(record),
  );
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
  if (short.length > 0) {
    const others = short.length > 1 ? ` and ${countOf(short.length - 1, "other")}` : "";
    warn(
      new FileFormatWarning(
        `${source}, line ${short[0]!}${others}: there are fewer cells than column names. The last columns are taken as empty.`,
      ),
    );
  }
  return rows;
}
