import { parseNumber, type ColumnData } from "#image";

/** Spreadsheets add ".0" to whole numbers. */
const INTEGER = /^([+-]?\d+)(\.0*)?$/;

/** The cells as the narrowest of integers, doubles and booleans that loses nothing; undefined if they are text. */
export function inferValues(cells: readonly string[]): ColumnData | undefined {
  const numbers = new Float64Array(cells.length);
  for (let row = 0; row < cells.length; row++) {
    const value = parseNumber(cells[row]!);
    // A leading zero marks an identifier, like 007.
    if (value === undefined || /^0\d+$/.test(cells[row]!)) return inferBooleans(cells);
    numbers[row] = value;
  }
  const isInt32 = (value: number, row: number): boolean =>
    Object.is(value, value | 0) && /^[+-]?\d+$/.test(cells[row]!);
  if (cells.length > 0 && numbers.every(isInt32)) return Int32Array.from(numbers);
  const isLong = numbers.some((value) => Math.abs(value) > Number.MAX_SAFE_INTEGER);
  if (!isLong || !numbers.every((value, row) => Number.isNaN(value) || INTEGER.test(cells[row]!)))
    return numbers;

  const integers = cells
    .map((cell) => INTEGER.exec(cell)?.[1])
    .map((digits) => (digits ? BigInt(digits) : null));
  const lieIn = (low: bigint): boolean =>
    integers.every((value) => value === null || (value >= low && value < low + 2n ** 64n));
  return lieIn(-(2n ** 63n)) || lieIn(0n) ? integers : undefined;
}

function inferBooleans(cells: readonly string[]): ColumnData | undefined {
  if (!cells.every((cell) => /^(true|false|)$/i.test(cell))) return undefined;
  return cells.map((cell) => (cell === "" ? null : cell.toLowerCase() === "true"));
}
