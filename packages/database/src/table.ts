import type { AliasedRawBuilder, RawBuilder, RawNode } from "kysely";
import { DatabaseError } from "./errors.js";
import { sql } from "./libraries.js";

/** What a column holds. On both engines, integers are read as bigints. */
export type SqlValue = string | number | bigint | boolean | Uint8Array | null;

/** Values by column name. */
export type Row = Record<string, SqlValue>;

/** An `integer` has 64 bits. A `range` of such integers exists on PostgreSQL only. */
export type FieldType = "integer" | "float" | "string" | "boolean" | "bytes" | "range";

/** A column. */
export interface FieldSpec {
  /** Its name. */
  readonly name: string;
  /** Its type. */
  readonly type: FieldType;
  /** The most characters or bytes that it takes; by default any number. */
  readonly length?: number;
  /** Default true, except in the primary key. */
  readonly nullable?: boolean;
  /** Its value in rows that leave it out. */
  readonly default?: Exclude<SqlValue, Uint8Array>;
  /** Whether it is part of the primary key. */
  readonly primaryKey?: boolean;
  /** Whether the database numbers the rows. For an integer in the primary key. */
  readonly autoincrement?: boolean;
}

/** A reference to the rows of a table. */
export interface ForeignKeySpec {
  /** The table referred to. */
  readonly table: string;
  /** Columns of the referring table. */
  readonly source: readonly string[];
  /** The matching columns of `table`, which must be unique there. */
  readonly target: readonly string[];
  /** What deleting a row does to those that refer to it. By default it is refused. */
  readonly onDelete?: "cascade" | "set null";
}

/** The definition of a table. */
export interface TableSpec {
  /** Its columns. */
  readonly fields: readonly FieldSpec[];
  /** Lists of columns on which no two rows may agree. */
  readonly unique?: readonly (readonly string[])[];
  /** Lists of columns to index. */
  readonly indexes?: readonly (readonly string[])[];
  /** Its references to tables. */
  readonly foreignKeys?: readonly ForeignKeySpec[];
  /** Like `unique`, but ranges clash when they overlap. PostgreSQL only. */
  readonly exclusions?: readonly (readonly string[])[];
}

/** An identifier as SQL text. */
export const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;

export const quoteAll = (names: readonly string[]): string => names.map(quote).join(", ");

/** A table of a database. It can stand in a `sql` template, or through {@link Table.as} in a query builder. */
export class Table {
  /** The names of the primary key's columns. */
  readonly primaryKey: readonly string[];
  /** Its quoted name, with its namespace. */
  readonly qualifiedName: string;

  /** @hidden */
  constructor(
    /** Its name in the database, which may have been shrunk. */
    readonly name: string,
    /** Its definition. */
    readonly spec: TableSpec,
    /** The schema or attached database that holds it. */
    readonly namespace: string,
    /** Whether it lasts only for a call of `temporaryTable`. */
    readonly isTemporary = false,
  ) {
    this.primaryKey = spec.fields.filter((field) => field.primaryKey).map((field) => field.name);
    this.qualifiedName = `${quote(namespace)}.${quote(name)}`;
  }

  /** The definition of a column; throws if there is none. */
  field(name: string): FieldSpec {
    const { fields } = this.spec;
    const field = fields.find((candidate) => candidate.name === name);
    if (field) return field;
    const known = fields.map((other) => other.name).join(", ");
    throw new DatabaseError(`Table "${this.name}" has no column "${name}". It has: ${known}.`);
  }

  /** One of its columns, in a query that uses the table under its own name. */
  column(name: string): RawBuilder<SqlValue> {
    return sql.id(this.name, this.field(name).name);
  }

  /** The table as a source for Kysely's `selectFrom` and joins. */
  as<Alias extends string>(alias: Alias): AliasedRawBuilder<Row, Alias> {
    return sql.raw<Row>(this.qualifiedName).as(alias);
  }

  /** How Kysely embeds it in a statement. */
  toOperationNode(): RawNode {
    return sql.raw(this.qualifiedName).toOperationNode();
  }
}
