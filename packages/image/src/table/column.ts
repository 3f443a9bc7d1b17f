import { InputError } from "#core";
import { DeferredTexts } from "./deferred-texts.js";

/** Any typed array of numbers or 64-bit integers. */
export type NumericValues =
  | Float64Array
  | Float32Array
  | Int32Array
  | Uint32Array
  | Int16Array
  | Uint16Array
  | Int8Array
  | Uint8Array
  | BigInt64Array
  | BigUint64Array;

/** A cell that holds several values. */
export type ArrayCell = NumericValues | readonly string[] | readonly boolean[];

/** One value of a table. A missing one is NaN in a float column, "" in a text column, and otherwise null. */
export type Cell = number | bigint | string | boolean | ArrayCell | null;

/** A column's values, one for each row. */
export type ColumnValues = NumericValues | readonly string[] | readonly boolean[] | readonly ArrayCell[];

/** What describes a column, besides its name. */
export interface ColumnInfo {
  /** As FITS and astropy spell it, like `deg`. */
  readonly unit?: string;
  /** What the column means. */
  readonly description?: string;
  /** For array cells of several dimensions, their lengths, the fastest-varying first. */
  readonly shape?: readonly number[];
  /** Its Unified Content Descriptor, like `pos.eq.ra;meta.main`. */
  readonly ucd?: string;
  /** For a coordinate, its frame and any equinox, like `ICRS`, `FK4 B1950`, `FK5 J1975` or `Galactic`. */
  readonly frame?: string;
  /** For a coordinate, the Julian year at which the sources were there. */
  readonly epoch?: number;
}

/** A column of a table. */
export interface Column extends ColumnInfo {
  /** As the table spells it. */
  readonly name: string;
  /** One for each row. */
  readonly values: ColumnValues;
  /** 1 for each missing cell of an integer or boolean column; absent if there is none. */
  readonly nulls?: Uint8Array;
}

/** Values for a new column. Plain numbers become a `Float64Array`; null and undefined are missing cells. */
export type ColumnData = NumericValues | readonly (Cell | undefined)[];

/** Values for a new column, with what describes them. */
export interface ColumnInit extends ColumnInfo {
  /** One for each row. */
  readonly values: ColumnData;
  /** Not zero for each missing cell. */
  readonly nulls?: Uint8Array;
}

/** Columns by name, or as a list. */
export type ColumnsInit =
  | Readonly<Record<string, ColumnData | ColumnInit>>
  | readonly (ColumnInit & { /** The column's name. */ readonly name: string })[];

type NumericClass = new (length: number) => NumericValues;

/** Whether the values are in a typed array. */
export function isNumeric(values: unknown): values is NumericValues {
  return ArrayBuffer.isView(values);
}

/** Normalises columns, so that equal tables are stored alike. */
export function makeColumns(init: ColumnsInit): Column[] {
  if (isList(init)) return init.map((column) => makeColumn(column.name, column));
  return Object.entries(init).map(([name, data]) =>
    makeColumn(name, isNumeric(data) || isList(data) ? { values: data } : data),
  );
}

function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}

/** The columns whose `values` are decoded on first use. */
const deferredTexts = new WeakMap<object, DeferredTexts>();

/** A column's number of rows, without decoding it. */
export const lengthOf = (column: Column): number => (deferredTexts.get(column) ?? column.values).length;

function makeColumn(name: string, init: ColumnInit): Column {
  const { unit, description, shape, ucd, frame, epoch } = init;
  const info = {
    ...(unit ? { unit } : {}),
    ...(description ? { description } : {}),
    ...(ucd ? { ucd } : {}),
    ...(frame ? { frame } : {}),
    ...(epoch ? { epoch } : {}),
  };
  const given = deferredTexts.get(init) ?? init.values;
  if (given instanceof DeferredTexts) {
    const column = {
      name,
      get values() {
        return given.texts;
      },
      ...info,
    };
    deferredTexts.set(column, given);
    return column;
  }
  const { values, nulls } = isNumeric(given)
    ? maskNumbers(given, init.nulls)
    : packCells(name, given, init.nulls);
  return {
    name,
    values,
    ...(nulls?.includes(1) ? { nulls } : {}),
    ...info,
    ...(shape && shape.length > 1 && typeof values[0] === "object" ? { shape } : {}),
  };
}

function maskNumbers(values: NumericValues, mask: Uint8Array | undefined): Pick<Column, "values" | "nulls"> {
  if (!mask?.some(Boolean)) return { values };
  const isFloat = values instanceof Float64Array || values instanceof Float32Array;
  const filler = isFloat ? NaN : typeof values[0] === "bigint" ? 0n : 0;
  const copy = values.slice();
  for (let row = 0; row < copy.length; row++) if (mask[row]) copy[row] = filler;
  return isFloat ? { values: copy } : { values: copy, nulls: mask.map((flag) => (flag ? 1 : 0)) };
}

/** Whether there are cells, and they are all text or all booleans. */
function isUniform(cells: readonly unknown[]): cells is readonly string[] | readonly boolean[] {
  const kind = typeof cells[0];
  if (kind !== "string" && kind !== "boolean") return false;
  for (const cell of cells) if (typeof cell !== kind) return false;
  return true;
}

function packCells(
  name: string,
  given: readonly (Cell | undefined)[],
  mask: Uint8Array | undefined,
): Pick<Column, "values" | "nulls"> {
  if (isUniform(given) && !mask?.some(Boolean)) return { values: given.slice() };
  const kinds = new Set<string>();
  for (const cell of given) if (cell != null && !Number.isNaN(cell)) kinds.add(typeof cell);
  const cells = given.map((cell, row) => (mask?.[row] || Number.isNaN(cell) ? null : cell));
  const nulls = (): Uint8Array => Uint8Array.from(cells, (cell) => (cell == null ? 1 : 0));

  if (kinds.has("object")) {
    if (kinds.size > 1) throw new InputError(`Column "${name}" mixes arrays with single values.`);
    const empty = (given.find((cell) => typeof cell === "object" && cell) as ArrayCell).slice(0, 0);
    return { values: cells.map((cell) => (cell ?? empty) as ArrayCell) };
  }
  const scalars = cells as readonly (number | bigint | string | boolean | null | undefined)[];
  if (kinds.has("string") || (kinds.has("boolean") && kinds.size > 1)) {
    return { values: scalars.map((cell) => String(cell ?? "")) };
  }
  if (kinds.has("boolean")) return { values: scalars.map((cell) => cell === true), nulls: nulls() };
  if (kinds.has("bigint") && scalars.every((cell) => typeof cell !== "number" || Number.isInteger(cell))) {
    const integers = scalars.map((cell) => BigInt(cell ?? 0));
    if (integers.every((value) => BigInt.asIntN(64, value) === value)) {
      return { values: BigInt64Array.from(integers), nulls: nulls() };
    }
    if (integers.every((value) => BigInt.asUintN(64, value) === value)) {
      return { values: BigUint64Array.from(integers), nulls: nulls() };
    }
    throw new InputError(`Column "${name}" has integers that do not fit in 64 bits. Store them as text.`);
  }
  return { values: Float64Array.from(scalars, (cell) => Number(cell ?? NaN)) };
}

/** The value in a row. */
export function cellOf(column: Column, row: number): Cell {
  return column.nulls?.[row] ? null : column.values[row]!;
}

/** Whether a cell stands for a missing value. */
export function isMissing(cell: Cell): boolean {
  return cell === null || cell === "" || Number.isNaN(cell);
}

/** The given rows of a column. */
export function takeRows(column: Column, rows: readonly number[]): Column {
  const pick = <T extends NumericValues>(source: T): T => {
    const picked = new (source.constructor as NumericClass)(rows.length);
    rows.forEach((row, index) => (picked[index] = source[row]!));
    return picked as T;
  };
  const { values, nulls } = column;
  return {
    ...column,
    values: isNumeric(values) ? pick(values) : (rows.map((row) => values[row]) as ColumnValues),
    nulls: nulls && pick(nulls),
  };
}

/** Joins columns end to end. A number stands for that many missing cells. */
export function joinColumns(parts: readonly (Column | number)[]): ColumnInit & { name: string } {
  const columns = parts.filter((part) => typeof part !== "number");
  const filled = columns.filter(({ values }) => values.length > 0);
  const first = filled[0] ?? columns[0]!;
  const unit = columns.find((column) => column.unit)?.unit;
  const clash = columns.find((column) => column.unit && column.unit !== unit);
  if (clash) {
    throw new InputError(
      `Column "${first.name}" is in ${unit!} in one table and in ${clash.unit!} in another. Convert one of them.`,
    );
  }
  const systemOf = ({ frame = "ICRS", epoch }: Column): string =>
    frame.replace("FK5 J2000", "ICRS") + (epoch ? ` at epoch ${epoch}` : "");
  const stranger = filled.find((column) => systemOf(column) !== systemOf(first));
  if (stranger) {
    throw new InputError(
      `Column "${first.name}" is in ${systemOf(first)} in one table and in ${systemOf(stranger)} in another. Convert one of them.`,
    );
  }
  const cells = parts.flatMap((part): Cell[] =>
    typeof part === "number"
      ? new Array<null>(part).fill(null)
      : Array.from({ length: part.values.length }, (_, row) => cellOf(part, row)),
  );
  const { name, description, shape, ucd, frame, epoch } = first;
  const info = { name, unit, description, shape, ucd, frame, epoch };
  if (
    !isNumeric(first.values) ||
    filled.some(({ values }) => values.constructor !== first.values.constructor)
  ) {
    return { ...info, values: cells };
  }
  const values = new (first.values.constructor as NumericClass)(cells.length);
  const nulls = new Uint8Array(cells.length);
  cells.forEach((cell, row) => (cell === null ? (nulls[row] = 1) : (values[row] = cell as number | bigint)));
  return { ...info, values, nulls };
}
