import { formatValue, InputError, isPlainObject, suggestChoices, type DataId } from "#core";
import { Timespan, type Row, type SqlValue } from "#database";
import { narrowInteger } from "#expressions";
import { conformValue, isStorableInteger, isStorableText } from "../data-id.js";
import type { DimensionFieldType } from "../dimension-definitions.js";
import { DataIdError } from "../errors.js";
import type { DimensionRecord, RecordValue } from "../types.js";
import type { Element, Schema } from "./schema.js";

const FITS_FIELD: Readonly<Record<DimensionFieldType, (value: unknown) => boolean>> = {
  string: isStorableText,
  integer: isStorableInteger,
  float: (value) => typeof value === "number",
  boolean: (value) => typeof value === "boolean",
  timespan: (value) => value instanceof Timespan,
};

/** A value from the database, with an integer as a number where that is exact. */
export function narrow<T>(value: T | bigint): T | number | bigint {
  return typeof value === "bigint" ? narrowInteger(value) : value;
}

/** Converts between the records of one element and the rows of its table. */
export class RecordRows {
  /** Each dimension that a record has a value for, and the name under which it has it. */
  readonly #dimensions: readonly (readonly [dimension: string, property: string])[];
  readonly #properties: readonly string[];

  constructor(
    private readonly schema: Schema,
    readonly element: Element,
  ) {
    this.#dimensions = [...element.keys, ...element.implies].map((name) => [
      name,
      name === element.name ? schema.universe.get(name).key : name,
    ]);
    this.#properties = [...this.#dimensions.map(([, property]) => property), ...Object.keys(element.fields)];
  }

  /** Checks a user's record, and fills in defaults and nulls. */
  toRow(record: Partial<DimensionRecord>): Row {
    const { name, fields } = this.element;
    const subject = (): string => `The ${name} record ${formatValue(record)}`;
    if (!isPlainObject(record)) throw new InputError(`${subject()} is not a plain object.`);
    const unknown = Object.keys(record).find((property) => !this.#properties.includes(property));
    if (unknown !== undefined) {
      throw new InputError(
        `${subject()} cannot have "${unknown}".${suggestChoices(unknown, this.#properties)}`,
      );
    }

    const row: Row = {};
    for (const [dimensionName, property] of this.#dimensions) {
      const dimension = this.schema.universe.get(dimensionName);
      const value = record[property] ?? dimension.default;
      if (value === undefined) throw new DataIdError(`${subject()} needs a value for "${property}".`);
      row[dimensionName] = conformValue(dimension, value);
    }
    for (const [field, type] of Object.entries(fields)) {
      // SQLite cannot store NaN.
      const value = Number.isNaN(record[field]) ? null : (record[field] ?? null);
      if (value !== null && !FITS_FIELD[type](value)) {
        throw new InputError(
          `${subject()} has ${field} = ${formatValue(value)}, which is not a valid ${type}.`,
        );
      }
      if (type !== "timespan") row[field] = value as SqlValue;
      else this.schema.db.getTimespanRepresentation().update(value as Timespan | null, field, row);
    }
    return row;
  }

  toRecord(row: Row): DimensionRecord {
    const record: Record<string, RecordValue> = {};
    const timespans = this.schema.db.getTimespanRepresentation();
    for (const [dimension, property] of this.#dimensions)
      record[property] = narrow(row[dimension] as RecordValue);
    for (const [field, type] of Object.entries(this.element.fields)) {
      record[field] = type === "timespan" ? timespans.extract(row, field) : narrow(row[field] as RecordValue);
    }
    return record;
  }

  /** The values that identify the record of a row. */
  dataIdOf(row: Row | DataId): DataId {
    return Object.fromEntries(this.element.keys.map((name) => [name, narrow(row[name] as string | bigint)]));
  }

  /** How two rows differ, in words; undefined if they do not. */
  difference(existing: Row, given: Row): string | undefined {
    const [before, after] = [this.toRecord(existing), this.toRecord(given)];
    for (const property of this.#properties) {
      const [a, b] = [before[property], after[property]];
      if (a instanceof Timespan && b instanceof Timespan ? a.equals(b) : a === b) continue;
      const [had, got] = [a, b].map((value) =>
        value instanceof Timespan ? String(value) : formatValue(value),
      );
      return `${property} = ${had!}, not ${got!}`;
    }
    return undefined;
  }
}
