import { parseNumber } from "#image";
import { splitRecords, type TextRecord } from "./records.js";

/** The header of a text table. */
export interface HeaderLine {
  readonly names: readonly string[];
  readonly units: readonly string[];
  /** The line on which it ends; data follow. */
  readonly line: number;
}

const USUAL_NAME = /^_?(id|name|ra|dec|decl|x|y|mag|flux|raj2000|dej2000)($|[_([]| [([])/i;
const UNIT =
  /^([([].*[)\]]|deg(rees?)?|°|rad|hours?|h:m:s|d:m:s|hh:mm:ss|dd:mm:ss|arc(sec|min)|mas(\/yr)?|mag|px|pix(els?)?|[mnu]?Jy|km\/s)$/i;
/** How far below a record a better header is looked for. */
const LOOKAHEAD_RECORDS = 20;
const MAX_PREAMBLE_CHARACTERS = 2 ** 20;

/** A number or an angle, in any spelling. */
const isValue = (cell: string): boolean =>
  /^[+\-−–]?[.,]?\d[\d.,:'"′″° ]*(e[+-]?\d+)?$|^[+\-−–]?\d+[hd] ?\d/i.test(cell);
const isName = (cell: string): boolean => !isValue(cell) && parseNumber(cell) === undefined;
const filledIn = (cells: readonly string[]): string[] => cells.filter((cell) => cell !== "");
const usualNamesIn = (cells: readonly string[]): number =>
  cells.filter((cell) => USUAL_NAME.test(cell)).length;

/** Finds the header among the first records, below any title, or else in the comments above them. */
export function findHeader(
  records: readonly TextRecord[],
  delimiter: string,
  text: string,
): HeaderLine | undefined {
  const index = firstOfTable(records);
  const first = records[index];
  if (!first || first.cells.some(isValue)) {
    const names = commentedNames(text, delimiter, first);
    if (names) return { names, units: [], line: (first?.line ?? 1) - 1 };
  }
  if (!first || !couldBeHeader(first.cells)) return undefined;
  const next = records[index + 1];
  if (!next || !isUnitRow(next.cells)) return { names: first.cells, units: [], line: first.line };
  const units = next.cells.map((cell) => cell.replace(/^[([](.*)[)\]]$/, "$1").replace(/^-+$/, ""));
  return { names: first.cells, units, line: next.line };
}

/** The index of the first record that is no title. A title is shorter than the rows, or padded with empty cells. */
function firstOfTable(records: readonly TextRecord[]): number {
  const width = commonest(records.map(({ cells }) => cells.length));
  const filled = commonest(records.map(({ cells }) => filledIn(cells).length));
  const isWide = (cells: readonly string[]): boolean =>
    cells.length >= width - 1 && 2 * filledIn(cells).length > filled;
  return records.findIndex(
    ({ cells }, index) =>
      (isWide(cells) || (usualNamesIn(cells) > 1 && couldBeHeader(cells))) &&
      !yieldsToLater(
        cells,
        records.slice(index + 1, index + LOOKAHEAD_RECORDS).map((record) => record.cells),
      ),
  );
}

/** Whether a record that is as wide as the table is still a title, since a later one makes a better header. */
function yieldsToLater(cells: readonly string[], later: readonly (readonly string[])[]): boolean {
  const usual = usualNamesIn(cells);
  if (later.some((other) => usualNamesIn(other) > Math.max(usual, 1) && !other.some(isValue))) return true;
  const [next, row] = later;
  if (!next || next.length !== row?.length || !next.every(isName) || isUnitRow(next) || !row.some(isValue))
    return false;
  const isProse = usual === 0 && cells.some((cell) => cell === "" || /[ :]/.test(cell));
  return isProse || cells.length !== row.length || usualNamesIn(next) > usual;
}

/** Names, of which a few may be whole numbers, such as wavelengths. */
function couldBeHeader(cells: readonly string[]): boolean {
  const values = cells.filter(isValue);
  if (values.length === 0) return cells.some(isName);
  return (
    values.every((cell) => /^\d+$/.test(cell)) &&
    (usualNamesIn(cells) > 0 || 2 * values.length < filledIn(cells).length)
  );
}

/** A dash stands for no unit. */
function isUnitRow(cells: readonly string[]): boolean {
  const filled = filledIn(cells).filter((cell) => !/^-+$/.test(cell));
  if (filled.length === 0) return cells.some((cell) => cell !== "");
  const units = filled.filter((cell) => UNIT.test(cell));
  return units.length > 0 && 2 * units.length >= filled.length && !cells.some(isValue);
}

/** The last comment above the rows that has a name for each of their cells, as NumPy writes it. */
function commentedNames(
  text: string,
  delimiter: string,
  first: TextRecord | undefined,
): string[] | undefined {
  const lines = text.slice(0, MAX_PREAMBLE_CHARACTERS).split(/\r\n|\r|\n/, first && first.line - 1);
  for (const line of lines.reverse()) {
    if (!/^\s*#/.test(line) || line.includes('"')) continue;
    const cells = splitRecords(line.replace(/^[\s#]+/, ""), delimiter, "")[0]?.cells ?? [];
    const fits = first ? cells.length === first.cells.length : usualNamesIn(cells) > 1;
    if (
      fits &&
      cells.every(isName) &&
      (!first || !couldBeHeader(first.cells) || usualNamesIn(cells) > usualNamesIn(first.cells))
    ) {
      return cells;
    }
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
