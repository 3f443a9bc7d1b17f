import { kernels, Scratch } from "#kernels";
import type { NumericValues } from "#image";

/** Any typed array but those of 64-bit integers. */
export type Numbers = Exclude<NumericValues, BigInt64Array | BigUint64Array>;

const [LEAST_POWER, GREATEST_POWER] = [-292, 324];
/** So many cells are written at a time. */
const STRIP_CELLS = 2 ** 12;
const MOST_CELL_BYTES = 26;
/** Those that a double holds exactly. */
const POWERS_OF_TEN = Float64Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

const scratch = {
  powers: new Scratch(BigUint64Array),
  values: new Scratch(Float64Array),
  areIntegers: new Scratch(Uint8Array),
  text: new Scratch(Uint8Array),
};
let powers: BigUint64Array | undefined;

/** The leading 128 bits of each power of ten, rounded up. */
function powerTable(): BigUint64Array {
  if (powers) return powers;
  powers = scratch.powers.reserve(2 * (GREATEST_POWER - LEAST_POWER + 1));
  for (let power = LEAST_POWER, at = 0; power <= GREATEST_POWER; power++) {
    const [whole, shift] = [10n ** BigInt(Math.abs(power)), BigInt(127 - Math.floor(power * Math.log2(10)))];
    const leading = power < 0 ? (1n << shift) / whole + 1n : -(-whole << shift);
    powers[at++] = leading;
    powers[at++] = leading >> 64n;
  }
  return powers;
}

/** The double of fewest digits, from six up, that rounds to a single. */
function shortened(single: number): number {
  if (single === 0 || !Number.isFinite(single)) return single;
  const magnitude = Math.floor(Math.log10(Math.abs(single)));
  for (let digits = 6; digits <= 9; digits++) {
    const scale = POWERS_OF_TEN[digits - 1 - magnitude];
    const short = scale ? Math.round(single * scale) / scale : Number(single.toPrecision(digits));
    if (Math.fround(short) === single) return short;
  }
  return single;
}

/**
 * Each row of some columns, with a `separator` of one ASCII character between its cells. A cell is the shortest text
 * that reads back as the same value, in the spelling that NumPy accepts.
 */
export function numberRows(columns: readonly Numbers[], separator: string): string[] {
  const rowCount = columns[0]!.length;
  const step = Math.ceil(STRIP_CELLS / columns.length);
  const values = scratch.values.reserve(step * columns.length);
  const text = scratch.text.reserve(MOST_CELL_BYTES * step * columns.length);
  const areIntegers = scratch.areIntegers.reserve(columns.length);
  areIntegers.set(
    columns.map((column) => Number(!(column instanceof Float32Array || column instanceof Float64Array))),
  );
  const rows: string[] = [];
  for (let first = 0; first < rowCount; first += step) {
    const count = Math.min(step, rowCount - first);
    columns.forEach((column, index) => {
      if (column instanceof Float32Array)
        for (let row = 0; row < count; row++) values[index * count + row] = shortened(column[first + row]!);
      else values.set(column.subarray(first, first + count), index * count);
    });
    const length = kernels().formatRows(
      values.byteOffset,
      areIntegers.byteOffset,
      columns.length,
      count,
      separator.charCodeAt(0),
      powerTable().byteOffset,
      text.byteOffset,
    );
    rows.push(
      ...Buffer.from(text.buffer, text.byteOffset, length - 1)
        .toString("latin1")
        .split("\n"),
    );
  }
  return rows;
}
