import type { Dialect, Statement } from "./dialect.js";
import { DatabaseError } from "./errors.js";
import { quote, quoteAll, type Row, type SqlValue, type Table } from "./table.js";

/** Below the limits of both engines. */
const MAX_PARAMETERS = 30_000;
const ROWS_PER_INSERT = 250;
const ROWS_PER_DELETE = 50;

export function* chunksOf<T>(items: readonly T[], size: number): Generator<T[]> {
  for (let start = 0; start < items.length; start += size) yield items.slice(start, start + size);
}

export function valueIn(row: Readonly<Row>, key: string): SqlValue {
  const value = row[key];
  if (value !== undefined) return value;
  throw new DatabaseError(`A row has no value for "${key}". All rows of one call need the same keys.`);
}

/** The keys that all `rows` share. */
function keysOf(rows: readonly Readonly<Row>[]): string[] {
  const keys = Object.keys(rows[0] ?? {});
  if (rows.every((row) => Object.keys(row).length === keys.length)) return keys;
  throw new DatabaseError(`All rows of one call need the same keys; the first has: ${keys.join(", ")}.`);
}

/** Equality as a database sees it: numbers and bigints by value, bytes by content. */
export function isSameValue(a: SqlValue, b: SqlValue): boolean {
  if (a instanceof Uint8Array && b instanceof Uint8Array) return Buffer.compare(a, b) === 0;
  if (typeof a === "bigint" && typeof b === "number") return a <= b && a >= b;
  return typeof a === "number" && typeof b === "bigint" ? isSameValue(b, a) : a === b;
}

/** Writes the statements of the row methods as plain text, which is several times faster than a builder. */
export class RowStatements {
  constructor(
    private readonly table: Table,
    private readonly dialect: Dialect,
    private readonly origin: number,
  ) {}

  /** `suffix` follows the values, and `size` limits the rows of one statement. */
  *insert(rows: readonly Readonly<Row>[], suffix = "", size = ROWS_PER_INSERT): Generator<Statement> {
    const keys = keysOf(rows);
    const addsOrigin = this.table.primaryKey.includes("origin") && !keys.includes("origin");
    const columns = this.#columns(addsOrigin ? [...keys, "origin"] : keys);
    const into = `insert into ${this.table.qualifiedName}`;
    if (columns === "") {
      yield* rows.map(() => ({ sql: `${into} default values ${suffix}` }));
      return;
    }
    for (const chunk of chunksOf(rows, Math.min(size, Math.floor(MAX_PARAMETERS / (keys.length + 1))))) {
      yield this.#statement((bind) => {
        const tuples = chunk.map((row) => {
          const values = keys.map((key) => bind(valueIn(row, key)));
          if (addsOrigin) values.push(bind(this.origin));
          return `(${values.join(",")})`;
        });
        return `${into} (${columns}) values ${tuples.join(",")} ${suffix}`;
      });
    }
  }

  /** One statement for each row, since neither engine promises the order of what it returns. */
  insertReturningId(rows: readonly Readonly<Row>[]): Iterable<Statement> {
    const key = this.table.spec.fields.find((field) => field.autoincrement);
    if (key) return this.insert(rows, `returning ${quote(key.name)} as id`, 1);
    throw new DatabaseError(`Table "${this.table.name}" has no autoincrement key to return.`);
  }

  ensure(rows: readonly Readonly<Row>[], primaryKeyOnly: boolean): Iterable<Statement> {
    return this.insert(rows, `on conflict ${primaryKeyOnly ? this.#primaryKey() : ""} do nothing`);
  }

  replace(rows: readonly Readonly<Row>[]): Iterable<Statement> {
    const { primaryKey, spec } = this.table;
    const others = spec.fields.filter((field) => !field.primaryKey).map((field) => quote(field.name));
    if (others.length === 0) return this.ensure(rows, true);
    // PostgreSQL refuses to change one row twice in a statement, so only the last of equal keys is sent.
    const keyOf = (row: Readonly<Row>): string => primaryKey.map((key) => String(row[key])).join("\0");
    const distinct = [...new Map(rows.map((row) => [keyOf(row), row])).values()];
    const assignments = others.map((column) => `${column} = excluded.${column}`).join(", ");
    return this.insert(distinct, `on conflict ${this.#primaryKey()} do update set ${assignments}`);
  }

  *update(where: Readonly<Record<string, string>>, rows: readonly Readonly<Row>[]): Generator<Statement> {
    const searchKeys = Object.values(where);
    const assigned = keysOf(rows).filter((key) => !searchKeys.includes(key));
    for (const row of rows) {
      if (assigned.length === 0) throw new DatabaseError("An update needs a column to assign. Add one.");
      yield this.#statement((bind) => {
        const assignments = assigned.map((key) => `${this.#columns([key])} = ${bind(valueIn(row, key))}`);
        const condition = this.#matching(Object.entries(where), row, bind);
        return `update ${this.table.qualifiedName} set ${assignments.join(", ")} where ${condition}`;
      });
    }
  }

  *delete(columns: readonly string[], rows: readonly Readonly<Row>[]): Generator<Statement> {
    const pairs = columns.map((column) => [column, column] as const);
    for (const chunk of chunksOf(rows, ROWS_PER_DELETE)) {
      yield this.#statement((bind) => {
        const conditions = chunk.map((row) => `(${this.#matching(pairs, row, bind)})`);
        return `delete from ${this.table.qualifiedName} where ${conditions.join(" or ")}`;
      });
    }
  }

  /** Selects up to two of the rows that match `keys`. */
  find(keys: Readonly<Row>, columns: readonly string[]): Statement {
    const pairs = Object.keys(keys).map((column) => [column, column] as const);
    const from = `select ${this.#columns(columns) || "1"} from ${this.table.qualifiedName}`;
    return this.#statement((bind) => `${from} where ${this.#matching(pairs, keys, bind)} limit 2`);
  }

  #matching(
    pairs: readonly (readonly [column: string, key: string])[],
    row: Readonly<Row>,
    bind: (value: SqlValue) => string,
  ): string {
    const conditions = pairs.map(([column, key]) => {
      const value = valueIn(row, key);
      return `${this.#columns([column])} ${value === null ? "is null" : `= ${bind(value)}`}`;
    });
    return conditions.join(" and ") || "true";
  }

  #primaryKey(): string {
    if (this.table.primaryKey.length > 0) return `(${quoteAll(this.table.primaryKey)})`;
    throw new DatabaseError(`Table "${this.table.name}" has no primary key to match rows on. Use insert.`);
  }

  #columns(names: readonly string[]): string {
    return quoteAll(names.map((name) => this.table.field(name).name));
  }

  #statement(write: (bind: (value: SqlValue) => string) => string): Statement {
    const parameters: SqlValue[] = [];
    return { sql: write((value) => this.dialect.placeholder(parameters.push(value))), parameters };
  }
}
