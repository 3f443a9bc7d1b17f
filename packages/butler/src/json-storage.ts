import type { z } from "zod";
import { decodeJson, decodeText, encodeJson, formatValue, isPlainObject, SkytaskTypeError } from "#core";
import { StorageClass, type ValueType } from "./storage-class.js";

/** Stores plain objects, arrays and scalars as JSON. NaN, infinities and bigints survive. */
export class JsonStorageClass<T = unknown> extends StorageClass<T> {
  readonly #schema: z.ZodType<T> | undefined;

  constructor(schema?: z.ZodType<T>) {
    super({
      name: "Json",
      valueType: Object as unknown as ValueType<T>,
      extension: "json",
      serialize: (value) => Buffer.from(`${JSON.stringify(encodeJson(value))}\n`),
      deserialize: async (content) => decodeJson(JSON.parse(decodeText(await content.bytes()))) as T,
    });
    this.#schema = schema;
  }

  /** The same storage, with values that the compiler knows and that are checked when read or written. */
  of<U>(schema: z.ZodType<U>): JsonStorageClass<U> {
    return new JsonStorageClass(schema);
  }

  /** Whether `value` is plain data, and fits the schema if there is one. */
  override validateInstance(value: unknown): value is T {
    if (this.#schema) return this.#schema.safeParse(value).success;
    if (typeof value !== "object") return value !== undefined && typeof value !== "function";
    return (
      Array.isArray(value) || ArrayBuffer.isView(value) || isPlainObject(value) || "toJSON" in Object(value)
    );
  }

  /** As for any storage class, but says how a value misses the schema. */
  override coerceType(value: unknown): T {
    const issue = value == null ? undefined : this.#schema?.safeParse(value).error?.issues[0];
    if (!issue) return super.coerceType(value);
    const where = issue.path.length > 0 ? ` at "${issue.path.join(".")}"` : "";
    throw new SkytaskTypeError(`${formatValue(value)} does not fit its schema${where}: ${issue.message}.`);
  }
}

/** The storage class `Json`, for plain data. `jsonStorage.of(schema)` gives it a type. */
export const jsonStorage = new JsonStorageClass();
