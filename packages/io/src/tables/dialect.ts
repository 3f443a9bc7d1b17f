import { parseNumber } from "#image";
import { FileFormatError } from "../errors.js";
import type { ReadTableOptions } from "./options.js";
import { WHITESPACE, splitRecords, type TextRecord } from "./records.js";

/** How a text table is laid out. */
export interface Dialect {
  readonly delimiter: string;
  readonly names: readonly string[];
  readonly units: readonly string[];
  /** The line on which the header ends; data follow it. */
  readonly headerLine: number;
}

/** In order of preference, where several fit equally well. */
const DELIMITERS = ["\t", ";", ",", "|", WHITESPACE];
const SAMPLE_RECORDS = 100;
const MAX_PREAMBLE_CHARACTERS = 2 ** 20;

const USUAL_NAME = /^_?(id|name|ra|dec|decl|x|y|mag|flux|raj2000|dej2000)($|[_([]| [([])/i;
const UNIT =
  /^(|[([].*[)\]]|deg(rees?)?|rad|hours?|h:m:s|d:m:s|arc(sec|min)|mas(\/yr)?|mag|pix(els?)?|[mnu]?Jy|km\/s)$/i;
const RULE = /^[-=+|:_ ]*$/;

/** A number or an angle, in any spelling. */
const isValue = (cell: string): boolean =>
  /^[+\-−–]?[.,]?\d[\d.,:'"′″° ]*(e[+-]?\d+)?$|^[+\-−–]?\d+[hd] ?\d/i.test(cell);
const isName = (cell: string): boolean => !isValue(cell) && parseNumber(cell) === undefined;

/** A row of nothing, or a line drawn between rows. */
export function isFiller({ cells }: TextRecord): boolean {
  return (
    cells.every((cell) => RULE.test(cell)) && (cells.join("").trim() === "" || /[-=_]{3}/.test(cells.join()))
  );
}

/** Chooses the delimiter under which the most lines agree with a header. */
export function detectDialect(text: string, name: string, options: ReadTableOptions): Dialect {
  let best: { dialect: Dialect; score: number } | undefined;
  let failure: unknown;
  for (const delimiter of options.delimiter === undefined ? DELIMITERS : [options.delimiter]) {
    if (options.delimiter === undefined && delimiter !== WHITESPACE && !text.includes(delimiter)) continue;
    try {
      const records = splitRecords(text, delimiter, name, SAMPLE_RECORDS).filter(
        (record) => !isFiller(record),
      );
      const dialect = findHeader(records, delimiter, text, options);
      const score = dialect && scoreOf(dialect, records);
      if (dialect && score! > (best?.score ?? -Infinity)) best = { dialect, score: score! };
    } catch (error) {
      failure = error;
    }
  }
  if (best && !(best.score <= 0 && failure)) return best.dialect;
  if (failure instanceof FileFormatError) throw failure;
  if (/^\s*[^#\s]/m.test(text)) throw noHeaderError(name);
  throw new FileFormatError(`${name} has no header line and no rows. Check that it is the right file.`);
}

export const noHeaderError = (name: string): FileFormatError =>
  new FileFormatError(
    `${name} has no header line. Put the column names, like "ra,dec", above the first row.`,
  );

function scoreOf({ names, delimiter, headerLine }: Dialect, records: readonly TextRecord[]): number {
  if (names.length < 2) return 0;
  const rows = records.filter(({ line }) => line > headerLine).map(({ cells }) => cells);
  if (delimiter === WHITESPACE) {
    // Spaces also stand in titles, and beside other delimiters.
    if (names.some((name) => /[,;|]/.test(name))) return -1;
    return rows.reduce((score, cells) => score + (cells.length === names.length ? 1 : 0), 1);
  }
  const fit = ({ length }: string[]): number => (length === names.length ? 1 : length > 1 ? 0.75 : 0);
  return (
    rows.reduce((score, cells) => score + fit(cells), 1) -
    names.slice(1, widthOf(names)).filter((name) => name === "").length / 100
  );
}

/** The number of cells up to the last one that is filled. */
export const widthOf = (cells: readonly string[]): number => cells.findLastIndex((cell) => cell !== "") + 1;

function findHeader(
  records: readonly TextRecord[],
  delimiter: string,
  text: string,
  options: ReadTableOptions,
): Dialect | undefined {
  if (options.columnNames) return { delimiter, names: options.columnNames, units: [], headerLine: 0 };
  const width = commonest(records.map(({ cells }) => cells.length));
  const filled = ({ cells }: TextRecord): number => cells.filter((cell) => cell !== "").length;
  const mostFilled = Math.min(width, commonest(records.map(filled)));
  const start = records.findIndex((record, index) => {
    // A title is shorter than the rows, or is padded with empty cells; "Observer:,Vera" is a note.
    if (
      isHeader(record.cells) &&
      record.cells.filter((cell) => USUAL_NAME.test(cell)).length > 1 &&
      !isTitle(records, index)
    )
      return true;
    if (
      record.cells.length < width - 1 ||
      filled(record) < Math.min(Math.max(mostFilled / 2 + 0.5, 2), mostFilled)
    )
      return false;
    return !isTitle(records, index);
  });
  const first = records[start];
  if (first && !first.cells.some(isValue) && isHeader(first.cells))
    return headerAt(records, start, delimiter);
  const commented = commentedHeader(text, delimiter, first);
  if (commented) return { delimiter, names: commented, units: [], headerLine: (first?.line ?? 1) - 1 };
  return first && isHeader(first.cells) ? headerAt(records, start, delimiter) : undefined;
}

function headerAt(records: readonly TextRecord[], index: number, delimiter: string): Dialect {
  const [{ cells: names, line }, next] = [records[index]!, records[index + 1]];
  if (!next || !isUnitRow(next.cells)) return { delimiter, names, units: [], headerLine: line };
  const units = next.cells.map((cell) => cell.replace(/^[([](.*)[)\]]$/, "$1"));
  return { delimiter, names, units, headerLine: next.line };
}

/** Names, of which a few may be whole numbers, such as wavelengths. */
function isHeader(cells: readonly string[]): boolean {
  const values = cells.filter(isValue);
  if (values.length === 0) return cells.some(isName);
  const isKnown = cells.some((cell) => USUAL_NAME.test(cell));
  return values.every((cell) => /^\d+$/.test(cell)) && (isKnown || 2 * values.length < widthOf(cells));
}

function isUnitRow(cells: readonly string[]): boolean {
  const units = cells.filter((cell) => cell !== "" && UNIT.test(cell));
  return !cells.some(isValue) && units.length >= Math.max(1, cells.filter((cell) => cell !== "").length / 2);
}

/** Whether a record is prose above the header: a later one, before any numbers, makes a better header. */
function isTitle(records: readonly TextRecord[], index: number): boolean {
  const usual = ({ cells }: TextRecord): number => cells.filter((cell) => USUAL_NAME.test(cell)).length;
  const [record, next, third] = [records[index]!, records[index + 1], records[index + 2]];
  if (!next) return false;
  const later = records
    .slice(index + 1, index + 20)
    .find((other) => usual(other) > 1 && !other.cells.some(isValue));
  if (
    later &&
    (usual(later) > usual(record) ||
      (later === next && usual(later) === usual(record) && later.cells.length !== record.cells.length))
  )
    return true;
  if (usual(record) > 0 || !third || isUnitRow(next.cells)) return false;
  const isProse =
    record.cells.length !== third.cells.length ||
    record.cells.some((cell) => /[ :]/.test(cell) || cell === "");
  return (
    isProse &&
    next.cells.length === third.cells.length &&
    next.cells.every(isName) &&
    third.cells.some(isValue)
  );
}

/** The last comment above the rows that has a name for each of their cells, as NumPy writes it. */
function commentedHeader(
  text: string,
  delimiter: string,
  first: TextRecord | undefined,
): string[] | undefined {
  const lines = text.slice(0, MAX_PREAMBLE_CHARACTERS).split(/\r\n|\r|\n/, first && first.line - 1);
  for (const line of lines.reverse()) {
    if (!/^\s*#/.test(line) || line.split('"').length % 2 === 0) continue;
    const cells = splitRecords(line.replace(/^[\s#]+/, ""), delimiter, "")[0]?.cells ?? [];
    const fits = first ? cells.length === first.cells.length : cells.some((cell) => USUAL_NAME.test(cell));
    if (fits && cells.every(isName)) return cells;
  }
  return undefined;
}

/** The commonest value; of equally common ones, the one that comes last. */
function commonest(values: readonly number[]): number {
  const counts = new Map<number, number>();
  let best = 0;
  for (const value of values) {
    counts.set(value, (counts.get(value) ?? 0) + 1);
    if (counts.get(value)! >= (counts.get(best) ?? 0)) best = value;
  }
  return best;
}
