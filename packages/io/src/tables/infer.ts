import { parseNumber, type ColumnData } from "#image";
import { unguardFormula } from "./csv.js";

export type DecimalMark = "." | ",";

const EXPONENT = String.raw`(?:[eE][+-]?\d+)?`;
/** Spaces and apostrophes only ever group thousands. */
const GROUPED = /^[+\-−]?\d{1,3}(?:[\u00a0\u202f\u2009'’]\d{3})+(?:[.,]\d+)?$/;
const WITH_COMMA = new RegExp(String.raw`^[+\-−]?(?:\d*|[1-9]\d{0,2}(?:\.\d{3})+),\d+${EXPONENT}$`);
const WITH_POINT = new RegExp(String.raw`^[+\-−]?(?:\d*|[1-9]\d{0,2}(?:,\d{3})+)\.\d+${EXPONENT}$`);
/** Either a fraction, or a whole number with a thousands separator. */
const EITHER = /^[+\-−]?[1-9]\d{0,2}[.,]\d{3}$/;

/** The decimal marks that the cells prove, if any. */
export function provenMark(cells: Iterable<string>): DecimalMark | "both" | undefined {
  let [hasComma, hasPoint] = [false, false];
  for (const cell of cells) {
    hasComma ||= cell.includes(",") && WITH_COMMA.test(cell) && !EITHER.test(cell);
    hasPoint ||= WITH_POINT.test(cell) && !EITHER.test(cell);
  }
  return hasComma && hasPoint ? "both" : hasComma ? "," : hasPoint ? "." : undefined;
}

/** Whether, among decimal commas, this cell could be either 1.234 or 1234. */
export const isDoubtfulPoint = (cell: string): boolean => cell.includes(".") && EITHER.test(cell);

/** The cell with a decimal point and without thousands separators, if it is a number under this mark. */
function normalize(cell: string, mark: DecimalMark | undefined, isStated: boolean): string {
  if (!/[,'’\u00a0\u202f\u2009]/.test(cell))
    return mark === "," && isStated && EITHER.test(cell) ? cell.replace(".", "") : cell;
  const plain = GROUPED.test(cell) ? cell.replace(/[^\d.,+\-−]/g, "") : cell;
  if (mark === "," && WITH_COMMA.test(plain)) return plain.replaceAll(".", "").replace(",", ".");
  const isGrouped =
    WITH_POINT.test(plain) || (mark === "." && isStated && /^[+\-−]?[1-9]\d{0,2}(,\d{3})+$/.test(plain));
  return isGrouped ? plain.replaceAll(",", "") : plain;
}

/**
 * The narrowest type that loses nothing: booleans, integers, doubles or text. `isStated` says that the
 * mark is the user's word, so that the other one separates thousands.
 */
export function inferValues(
  cells: readonly string[],
  mark: DecimalMark | undefined,
  isStated = false,
): ColumnData {
  const numbers = new Float64Array(cells.length);
  let [isWhole, hasGaps, hasLongIntegers] = [true, false, false];
  for (let row = 0; row < cells.length; row++) {
    const cell = normalize(cells[row]!, mark, isStated);
    const value = parseNumber(cell);
    // A leading zero marks an identifier, like 007.
    if (value === undefined || /^0\d+$/.test(cell)) return booleansOrText(cells);
    numbers[row] = value;
    if (Number.isNaN(value)) hasGaps = true;
    else if (isWhole && (!/^[+-]?\d+$/.test(cell) || Object.is(value, -0))) isWhole = false;
    else if (isWhole && !Number.isSafeInteger(value)) hasLongIntegers = true;
  }
  if (isWhole && hasLongIntegers) {
    const integers = cells.map((cell, row) =>
      Number.isNaN(numbers[row]) ? null : BigInt(normalize(cell, mark, isStated)),
    );
    const fits = (wrap: (bits: number, value: bigint) => bigint): boolean =>
      integers.every((value) => value === null || wrap(64, value) === value);
    return fits((bits, value) => BigInt.asIntN(bits, value)) ||
      fits((bits, value) => BigInt.asUintN(bits, value))
      ? integers
      : cells;
  }
  const isInt32 = isWhole && !hasGaps && cells.length > 0 && numbers.every((value) => value === (value | 0));
  return isInt32 ? Int32Array.from(numbers) : numbers;
}

function booleansOrText(cells: readonly string[]): ColumnData {
  if (!cells.every((cell) => /^(true|false|)$/i.test(cell))) return cells.map(unguardFormula);
  return cells.map((cell) => (cell === "" ? null : cell.toLowerCase() === "true"));
}
