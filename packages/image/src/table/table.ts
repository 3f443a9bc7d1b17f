import { InputError, didYouMean } from "#core";
import {
  cellOf,
  isMissing,
  isNumeric,
  joinColumns,
  lengthOf,
  makeColumns,
  takeRows,
  type Cell,
  type Column,
  type ColumnInfo,
  type ColumnValues,
  type ColumnsInit,
} from "./column.js";
import { foldName, matchNames } from "./names.js";
import { parseBoolean, parseNumber } from "./parse.js";

/** A table's metadata: text, numbers, booleans and null, nested in arrays and plain objects. */
export type TableMeta = Readonly<Record<string, unknown>>;

/** The cells of a row, by column name. */
export type Row = Record<string, Cell>;

/** What a table holds besides its columns. */
export interface TableOptions {
  /** Stored with the table in FITS, ECSV and Parquet. */
  readonly meta?: TableMeta;
  /** The file that it came from, for error messages. */
  readonly source?: string;
}

/**
 * Columns of equal length. A table never changes: methods return new ones, which share its arrays.
 * Columns are found whatever their letter case or padding, and `ra`, `dec`, `x`, `y`, `mag` and
 * `name` by their usual aliases too.
 */
export class Table {
  /** The columns, in order. */
  readonly columns: readonly Column[];
  /** The number of rows. */
  readonly length: number;
  /** Metadata. */
  readonly meta: TableMeta;
  readonly #byName = new Map<string, Column>();
  readonly #source: string | undefined;
  /** Where each row stood in the source, once rows have been picked. */
  #sourceRows: readonly number[] | undefined;

  /** For example `new Table({ id: Int32Array.of(1, 2), ra: { values: [10.5, 11], unit: "deg" } })`. */
  constructor(columns: ColumnsInit = [], { meta = {}, source }: TableOptions = {}) {
    this.columns = makeColumns(columns);
    this.length = this.columns[0] ? lengthOf(this.columns[0]) : 0;
    this.meta = meta;
    this.#source = source;
    for (const column of this.columns) {
      const [{ name }, length] = [column, lengthOf(column)];
      if (this.#byName.has(name)) throw this.#error(`has two columns named "${name}". Rename one.`);
      if (length !== this.length) {
        throw this.#error(`has ${this.length} rows, but its column "${name}" has ${length}.`);
      }
      this.#byName.set(name, column);
    }
  }

  /** From objects. The columns named in `options.columns` come first, and exist even without rows. */
  static fromRows(
    rows: readonly object[],
    options: TableOptions & {
      /** Units and descriptions, by name. */ readonly columns?: Readonly<Record<string, ColumnInfo>>;
    } = {},
  ): Table {
    const described = new Map(Object.entries(options.columns ?? {}));
    const names = new Set(described.keys());
    for (const row of rows) for (const name of Object.keys(row)) names.add(name);
    const cells = (name: string): Cell[] =>
      rows.map((row) => (Object.hasOwn(row, name) ? (row as Row)[name]! : null));
    return new Table(
      [...names].map((name) => ({ ...described.get(name), name, values: cells(name) })),
      options,
    );
  }

  /** One table after another. Names match in any letter case, and a column that a table lacks is null there. */
  static concat(tables: readonly Table[]): Table {
    if (tables.length === 1) return tables[0]!;
    const slots: (Column | undefined)[][] = [];
    tables.forEach((table, index) => {
      for (const column of table.columns) {
        const free = slots.filter((slot) => !slot[index]);
        const nameOf = (slot: (Column | undefined)[]): string => slot.find(Boolean)!.name;
        const slot =
          free.find((slot) => nameOf(slot) === column.name) ??
          free.find(
            (slot) => foldName(nameOf(slot)) === foldName(column.name) && !table.#byName.has(nameOf(slot)),
          ) ??
          slots[slots.push([]) - 1]!;
        slot[index] = column;
      }
    });
    return new Table(
      slots.map((slot) => joinColumns(tables.map((table, index) => slot[index] ?? table.length))),
      { meta: tables.reduceRight<TableMeta>((meta, table) => ({ ...meta, ...table.meta }), {}) },
    );
  }

  /** The file that the table was read from, if any. */
  get source(): string | undefined {
    return this.#source;
  }

  /** The columns' names, in order. */
  get columnNames(): string[] {
    return [...this.#byName.keys()];
  }

  /** Whether a column answers to this name. */
  has(name: string): boolean {
    return this.#byName.has(name) || matchNames(name, this.columnNames).length > 0;
  }

  /** The column that answers to this name, with its own name, unit and nulls; undefined if none does. */
  find(name: string): Column | undefined {
    const exact = this.#byName.get(name);
    if (exact) return exact;
    const [match, rival] = matchNames(name, this.columnNames);
    if (rival === undefined) return match === undefined ? undefined : this.#byName.get(match);
    throw this.#error(`has both "${match!}" and "${rival}", and either could be "${name}". Rename one.`);
  }

  /** A column's values as they are stored: a typed array, or an array of strings, booleans or arrays. */
  column(name: string): ColumnValues {
    return this.#require(name).values;
  }

  /** A new array of a column's values as doubles, with NaN for missing cells. Other text is an error. */
  numbers(name: string): Float64Array {
    const column = this.#require(name);
    const { values, nulls } = column;
    if (isNumeric(values) && typeof values[0] === "number" && !nulls)
      return new Float64Array(values as ArrayLike<number>);
    return Float64Array.from({ length: this.length }, (_, row) => {
      let cell = cellOf(column, row) ?? NaN;
      if (typeof cell === "object" && cell.length === 1) cell = cell[0]!;
      const value =
        typeof cell === "string" ? parseNumber(cell) : typeof cell === "object" ? undefined : Number(cell);
      if (value !== undefined) return value;
      const hint =
        typeof cell === "string" && /\d,\d/.test(cell)
          ? " Use a decimal point, and no thousands separator."
          : "";
      throw this.cellError(name, row, `is not a number.${hint}`);
    });
  }

  /** A column's values as text, with "" for missing cells. */
  strings(name: string): string[] {
    const column = this.#require(name);
    return Array.from({ length: this.length }, (_, row) => {
      const cell = cellOf(column, row);
      return isMissing(cell) ? "" : String(cell);
    });
  }

  /** A column's values as booleans, with undefined for missing cells. Takes true, T, yes, 1 and their opposites. */
  booleans(name: string): (boolean | undefined)[] {
    return this.strings(name).map((text, row) => {
      const value = parseBoolean(text);
      if (value === undefined && text !== "") throw this.cellError(name, row, "is neither True nor False.");
      return value;
    });
  }

  /** One value. Rows count from 0. */
  cell(name: string, row: number): Cell {
    return cellOf(this.#require(name), this.#checked(row));
  }

  /** Whether a cell is missing: null, NaN or empty text. */
  isNull(name: string, row: number): boolean {
    return isMissing(this.cell(name, row));
  }

  /** One row, keyed by the columns' own names. */
  row(index: number): Row {
    this.#checked(index);
    return Object.fromEntries(this.columns.map((column) => [column.name, cellOf(column, index)]));
  }

  /** Every row. */
  rows(): Row[] {
    return Array.from({ length: this.length }, (_, index) => this.row(index));
  }

  /** The given rows, in the given order. */
  take(rows: Iterable<number>): Table {
    const picked = Array.from(rows, (row) => this.#checked(row));
    const table = this.#derive(this.columns.map((column) => takeRows(column, picked)));
    table.#sourceRows = picked.map((row) => this.#sourceRows?.[row] ?? row);
    return table;
  }

  /** The rows that pass. */
  filter(keep: (row: Row, index: number) => boolean): Table {
    return this.take(
      Array.from({ length: this.length }, (_, index) => index).filter((index) =>
        keep(this.row(index), index),
      ),
    );
  }

  /** Only these columns, in this order. */
  select(names: readonly string[]): Table {
    return this.#derive(names.map((name) => this.#require(name)));
  }

  /** With columns added at the end. One with exactly the name of an existing column takes its place. */
  withColumns(columns: ColumnsInit): Table {
    const byName = new Map(this.#byName);
    for (const column of makeColumns(columns)) byName.set(column.name, column);
    return this.#derive([...byName.values()]);
  }

  /** With these entries added to the metadata. */
  withMeta(meta: TableMeta): Table {
    return this.#derive(this.columns, { ...this.meta, ...meta });
  }

  /** An error that names a cell by file, row and column, and goes on with `problem`, like "is negative." */
  cellError(name: string, row: number, problem: string): InputError {
    const column = this.#require(name);
    const number = (this.#sourceRows?.[row] ?? row) + 1;
    const text = String(cellOf(column, row) ?? "");
    const shown = text.length > 60 ? `${text.slice(0, 60)}…` : text;
    return new InputError(
      `${this.#source ?? "The table"}, row ${number}, column "${column.name}": "${shown}" ${problem}`,
    );
  }

  #derive(columns: readonly Column[], meta = this.meta): Table {
    const table = new Table(columns, { meta, source: this.#source });
    table.#sourceRows = this.#sourceRows;
    return table;
  }

  #require(name: string): Column {
    const column = this.find(name);
    if (column) return column;
    const names = this.columnNames;
    throw this.#error(`has no column "${name}".${didYouMean(name, names)} ${listColumns(names)}`);
  }

  #checked(row: number): number {
    if (Number.isInteger(row) && row >= 0 && row < this.length) return row;
    throw this.#error(`has ${this.length} rows, so none has the index ${row}.`);
  }

  #error(problem: string): InputError {
    return new InputError(`${this.#source ?? "The table"} ${problem}`);
  }
}

/** A sentence that lists a table's columns, for error messages. */
export function listColumns(names: readonly string[]): string {
  if (names.length === 0) return "It has no columns.";
  return `Its columns are: ${names.slice(0, 20).join(", ")}${names.length > 20 ? ", …" : "."}`;
}
