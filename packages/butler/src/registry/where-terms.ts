import { formatValue, InputError } from "#core";
import {
  clampTime,
  parseTime,
  sql,
  Timespan,
  type Database,
  type TimespanDatabaseRepresentation,
} from "#database";
import { isStorableInteger, isStorableText } from "../data-id.js";
import type { Fragment } from "./dimension-join.js";

export type Constant = string | number | bigint | boolean;

export interface Scalar {
  readonly type: "integer" | "float" | "string" | "boolean" | "time";
  readonly sql: Fragment;
  /** Its value, if that is known without the database. */
  readonly constant?: Constant;
}

/** A part of a `where` expression, with its type. */
export type Term =
  | Scalar
  | { readonly type: "timespan"; readonly span: TimespanDatabaseRepresentation }
  | { readonly type: "null" };

const SQL_TYPES = {
  integer: "bigint",
  time: "bigint",
  float: "double precision",
  string: "text",
  boolean: "boolean",
};

export const TYPE_NAMES: Readonly<Record<Term["type"], string>> = {
  integer: "an integer",
  float: "a number",
  string: "a string",
  boolean: "true or false",
  time: "a time",
  timespan: "a timespan",
  null: "NULL",
};

/** A value as a parameter. The cast gives it the same type on both engines. */
export function parameter(type: Scalar["type"], constant: Constant): Scalar {
  return { type, constant, sql: sql`cast(${constant} as ${sql.raw(SQL_TYPES[type])})` };
}

export const timeTerm = (time: bigint): Scalar => parameter("time", clampTime(time));

export const isNumeric = (term: Term): term is Scalar => term.type === "integer" || term.type === "float";

/** The term for a literal or a bound value. */
export function constantTerm(db: Database, value: unknown): Term {
  if (value === null) return { type: "null" };
  if (typeof value === "boolean") return parameter("boolean", value);
  if (isStorableText(value)) return parameter("string", value);
  if (isStorableInteger(value)) return parameter("integer", value);
  if (typeof value === "number" && !Number.isNaN(value)) return parameter("float", value);
  if (value instanceof Date) return timeTerm(parseTime(value.toISOString()));
  if (value instanceof Timespan) {
    return { type: "timespan", span: db.getTimespanRepresentation().fromLiteral(value) };
  }
  throw new InputError(
    `${formatValue(value)} cannot be used here. Give printable text, a 64-bit number, a Date or a Timespan.`,
  );
}

/** A bigint stands for a time where one is expected, since that is how programs hold times. */
export function asTime(term: Term): Term {
  return term.type === "integer" && typeof term.constant === "bigint" ? timeTerm(term.constant) : term;
}

/** Joins conditions as a balanced tree, since SQLite limits the depth of an expression. */
export function combine(operator: "and" | "or", conditions: readonly Fragment[]): Fragment {
  if (conditions.length <= 1) return conditions[0] ?? sql.raw(operator === "and" ? "true" : "false");
  const half = conditions.length >> 1;
  const [left, right] = [conditions.slice(0, half), conditions.slice(half)];
  return sql`(${combine(operator, left)} ${sql.raw(operator)} ${combine(operator, right)})`;
}
