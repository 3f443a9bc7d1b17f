import type { AliasedExpression, Expression, RawBuilder, SqlBool } from "kysely";
import { DatabaseError } from "./errors.js";
import { sql } from "./libraries.js";
import type { FieldSpec, Row, SqlValue, Table } from "./table.js";
import { MAX_TIME, MIN_TIME } from "./time/time.js";
import { Timespan } from "./time/timespan.js";

/** A table, an aliased table or subquery, or just the alias. */
export type Selectable = Table | AliasedExpression<unknown, string> | string;

/** What the columns of a timespan may carry besides their name, type and nullability. */
export interface TimespanFieldOptions {
  /** Their value in rows that leave them out. By default NULL if nullable, otherwise all time. */
  readonly default?: Timespan | null;
  /** Whether they are part of the primary key. */
  readonly primaryKey?: boolean;
}

/** The static side of a representation. Every `name` defaults to `"timespan"`. */
export interface TimespanRepresentationClass {
  /** The default name of the logical column. */
  readonly NAME: string;
  /** The kind of region that it describes: 2, temporal. */
  readonly SPACE: number;
  /** Whether the engine can itself forbid overlapping spans. */
  hasExclusionConstraint(): boolean;
  /** The columns that hold a span. */
  makeFieldSpecs(nullable: boolean, name?: string, options?: TimespanFieldOptions): FieldSpec[];
  /** Their names, in order. */
  getFieldNames(name?: string): string[];
  /** Writes a span into the row `result`, by default a new one, and returns that. */
  update(timespan: Timespan | null, name?: string, result?: Row): Row;
  /** Reads a span from a row. */
  extract(row: Readonly<Row>, name?: string): Timespan | null;
  /** A constant span. */
  fromLiteral(timespan: Timespan | null): TimespanDatabaseRepresentation;
  /** The span held by column expressions, which are keyed by field name. */
  fromColumns(
    columns: Readonly<Record<string, Expression<unknown>>>,
    name?: string,
  ): TimespanDatabaseRepresentation;
  /** The span held by a table or subquery. */
  fromSelectable(table: Selectable, name?: string): TimespanDatabaseRepresentation;
}

/** A span in the same representation, or an instant: a time, or an integer expression that gives one. */
export type TimespanOperand = TimespanDatabaseRepresentation | Expression<unknown> | bigint;

/** The predicates that relate two spans. */
export type TimespanRelation = "overlaps" | "contains" | "before" | "after";

const NAME = "timespan";

export const integer = (value: SqlValue): RawBuilder<bigint> => sql`cast(${value} as bigint)`;

/**
 * A timespan in SQL, whose predicates agree with those of {@link Timespan}. All but `isNull` are NULL
 * for a NULL operand. A database's `getTimespanRepresentation()` gives the class that suits it.
 */
export abstract class TimespanDatabaseRepresentation {
  /** The default name of the logical column. */
  static readonly NAME: string = NAME;
  /** The kind of region that it describes: 2, temporal. */
  static readonly SPACE: number = 2;

  /** The representation as two integer columns, which works on any engine. */
  static get Compound(): TimespanRepresentationClass {
    return compound;
  }

  /** @hidden */
  constructor(
    private readonly form: TimespanRepresentationClass,
    /** The underlying columns, in the order of `getFieldNames`. */
    protected readonly columns: readonly Expression<unknown>[],
    /** The name of the logical column. */
    readonly name: string,
  ) {}

  /** The two integers of `nsec`, or NULLs. */
  protected abstract bounds(): readonly [Expression<unknown>, Expression<unknown>];

  /** A predicate between two spans. */
  protected abstract relate(relation: TimespanRelation, other: this): RawBuilder<SqlBool>;

  /** True for the empty span. */
  abstract isEmpty(): RawBuilder<SqlBool>;

  /** True where there is no span. */
  isNull(): RawBuilder<SqlBool> {
    return sql`(${this.columns[0]} is null)`;
  }

  /** True where they share an instant. */
  overlaps(other: TimespanOperand): RawBuilder<SqlBool> {
    return this.#test("overlaps", other);
  }

  /** True where all of `other` lies within the span. */
  contains(other: TimespanOperand): RawBuilder<SqlBool> {
    return this.#test("contains", other);
  }

  /** True where the span is over when `other` begins. */
  before(other: TimespanOperand): RawBuilder<SqlBool> {
    return this.#test("before", other);
  }

  /** True where `other` is over when the span begins. */
  after(other: TimespanOperand): RawBuilder<SqlBool> {
    return this.#test("after", other);
  }

  /** The first integer of `nsec`, or 0 for NULL; for sorting. */
  lower(): RawBuilder<bigint> {
    return sql`coalesce(${this.bounds()[0]}, 0)`;
  }

  /** The second integer of `nsec`, or 0 for NULL; for sorting. */
  upper(): RawBuilder<bigint> {
    return sql`coalesce(${this.bounds()[1]}, 0)`;
  }

  /** The underlying columns. */
  flatten(): Expression<unknown>[];
  /** The underlying columns, aliased so that `extract(row, name)` reads them. */
  flatten(name: string): AliasedExpression<SqlValue, string>[];
  flatten(name?: string): unknown[] {
    if (name === undefined) return [...this.columns];
    return this.form.getFieldNames(name).map((alias, index) => sql`${this.columns[index]}`.as(alias));
  }

  /** The span with `aggregate` around each column, for a query that groups rows. */
  applyAnyAggregate(
    aggregate: (column: Expression<unknown>) => Expression<unknown>,
  ): TimespanDatabaseRepresentation {
    const names = this.form.getFieldNames(this.name);
    const columns = this.columns.map((column, index) => [names[index]!, aggregate(column)] as const);
    return this.form.fromColumns(Object.fromEntries(columns), this.name);
  }

  #test(relation: TimespanRelation, other: TimespanOperand): RawBuilder<SqlBool> {
    if (other instanceof TimespanDatabaseRepresentation) {
      if (other.form === this.form) return this.relate(relation, other as this);
      throw new DatabaseError("Timespans in different representations cannot be compared. Use one for both.");
    }
    // A range's omitted bound lies beyond MAX, so instants are compared with the integers on both engines.
    const [begin, end] = this.bounds();
    const time = typeof other === "bigint" ? integer(other) : other;
    if (relation === "before") return sql`(${end} <= ${time} and ${begin} < ${time})`;
    if (relation === "after") return sql`(${begin} > ${time} and ${end} > ${time})`;
    return sql`(${begin} <= ${time} and ${end} > ${time})`;
  }
}

/** How one representation lays a span out in columns. */
interface Layout {
  readonly type: "integer" | "range";
  readonly suffixes: readonly string[];
  readonly hasExclusionConstraint: boolean;
  encode(timespan: Timespan): SqlValue[];
  decode(values: readonly SqlValue[]): Timespan;
  literal(value: SqlValue): Expression<unknown>;
}

function qualifierOf(table: Selectable): Expression<unknown> {
  if (typeof table === "string") return sql.id(table);
  if ("spec" in table) return sql.id(table.name);
  return typeof table.alias === "string" ? sql.id(table.alias) : table.alias;
}

/** The static side of a representation, from its layout and its instance class. */
export function defineRepresentation(
  layout: Layout,
  Instance: new (
    form: TimespanRepresentationClass,
    columns: readonly Expression<unknown>[],
    name: string,
  ) => TimespanDatabaseRepresentation,
): TimespanRepresentationClass {
  const getFieldNames = (name = NAME): string[] => layout.suffixes.map((suffix) => name + suffix);
  const encode = (timespan: Timespan | null): SqlValue[] =>
    timespan ? layout.encode(timespan) : layout.suffixes.map(() => null);
  const pick = <T>(source: Readonly<Record<string, T>>, name: string): T[] =>
    getFieldNames(name).map((field) => {
      const value = source[field];
      if (value !== undefined) return value;
      throw new DatabaseError(`The timespan "${name}" needs the column "${field}". Select it.`);
    });

  const form: TimespanRepresentationClass = {
    NAME,
    SPACE: TimespanDatabaseRepresentation.SPACE,
    hasExclusionConstraint: () => layout.hasExclusionConstraint,
    getFieldNames,
    makeFieldSpecs(nullable, name, options = {}) {
      const defaults = encode(options.default ?? (nullable ? null : new Timespan(MIN_TIME, MAX_TIME)));
      return getFieldNames(name).map((field, index) => ({
        ...options,
        name: field,
        type: layout.type,
        nullable,
        default: defaults[index] as string | bigint | null,
      }));
    },
    update(timespan, name, result = {}) {
      const values = encode(timespan);
      for (const [index, field] of getFieldNames(name).entries()) result[field] = values[index] ?? null;
      return result;
    },
    extract(row, name = NAME) {
      const values = pick(row, name);
      if (values.every((value) => value === null)) return null;
      if (!values.includes(null)) return layout.decode(values);
      throw new DatabaseError(`The timespan "${name}" is corrupt: only one of its bounds is NULL.`);
    },
    fromLiteral: (timespan) =>
      new Instance(
        form,
        encode(timespan).map((value) => layout.literal(value)),
        NAME,
      ),
    fromColumns: (columns, name = NAME) => new Instance(form, pick(columns, name), name),
    fromSelectable(table, name = NAME) {
      const columns = getFieldNames(name).map((field) => sql`${qualifierOf(table)}.${sql.id(field)}`);
      return new Instance(form, columns, name);
    },
  };
  return form;
}

class CompoundTimespan extends TimespanDatabaseRepresentation {
  protected bounds(): readonly [Expression<unknown>, Expression<unknown>] {
    return [this.columns[0]!, this.columns[1]!];
  }

  protected relate(relation: TimespanRelation, other: this): RawBuilder<SqlBool> {
    const [[begin, end], [otherBegin, otherEnd]] = [this.bounds(), other.bounds()];
    switch (relation) {
      case "overlaps":
        return sql`(${end} > ${otherBegin} and ${otherEnd} > ${begin})`;
      case "contains":
        return sql`(${begin} <= ${otherBegin} and ${end} >= ${otherEnd})`;
      case "before":
        return sql`(${end} <= ${otherBegin} and ${begin} < ${otherEnd})`;
      case "after":
        return sql`(${begin} >= ${otherEnd} and ${end} > ${otherBegin})`;
    }
  }

  isEmpty(): RawBuilder<SqlBool> {
    return sql`(${this.columns[0]} >= ${this.columns[1]})`;
  }
}

const compound = defineRepresentation(
  {
    type: "integer",
    suffixes: ["_begin", "_end"],
    hasExclusionConstraint: false,
    encode: ({ nsec }) => [...nsec],
    decode: ([begin, end]) => new Timespan(BigInt(begin as bigint | number), BigInt(end as bigint | number)),
    literal: integer,
  },
  CompoundTimespan,
);
