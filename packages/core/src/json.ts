import { inspect } from "node:util";
import { InputError } from "./errors.js";

/** Anything that JSON text can hold. */
export type JsonValue = null | boolean | number | string | JsonValue[] | { [key: string]: JsonValue };

/** True for an object literal, and false for arrays and class instances. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype: unknown = Object.getPrototypeOf(value);
  return prototype === Object.prototype || prototype === null;
}

/** A value as it reads in a message: on one line, and cut short when long. */
export function formatValue(value: unknown): string {
  const text =
    typeof value === "string"
      ? JSON.stringify(value)
      : inspect(value, { depth: 2, breakLength: Infinity, compact: true, maxArrayLength: 10 });
  return text.length > 120 ? `${text.slice(0, 119)}…` : text;
}

/** A new object with `convert` applied to each value. */
export function mapValues<T, U>(
  object: Readonly<Record<string, T>>,
  convert: (value: T, key: string) => U,
): Record<string, U> {
  return Object.fromEntries(Object.entries(object).map(([key, value]) => [key, convert(value, key)]));
}

const TAGS = ["$number", "$bigint", "$object"];
const MAX_DEPTH = 200;

function tagOf(object: object): string | undefined {
  const keys = Object.keys(object);
  return keys.length === 1 && TAGS.includes(keys[0]!) ? keys[0] : undefined;
}

/**
 * Turns a value into JSON without loss: NaN and the infinities become `{ $number: "NaN" }`, and a
 * bigint `{ $bigint: "12" }`. A typed array becomes an array. What JSON would drop is refused.
 */
export function encodeJson(value: unknown, depth = 0): JsonValue {
  if (value == null) return null;
  if (typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number") return Number.isFinite(value) ? value : { $number: String(value) };
  if (typeof value === "bigint") return { $bigint: String(value) };
  if (depth > MAX_DEPTH) throw new InputError("A value that contains itself cannot be stored as JSON.");
  const encodeChild = (child: unknown): JsonValue => encodeJson(child, depth + 1);
  if (Array.isArray(value) || ArrayBuffer.isView(value)) return Array.from(value as unknown[], encodeChild);
  if (typeof value !== "object" || value instanceof Map || value instanceof Set || value instanceof Promise) {
    throw new InputError(`${formatValue(value)} cannot be stored as JSON. Use plain objects and arrays.`);
  }
  if ("toJSON" in value && typeof value.toJSON === "function") {
    return encodeChild((value as { toJSON(): unknown }).toJSON());
  }
  const defined = Object.entries(value).filter(([, child]) => child !== undefined);
  const object = mapValues(Object.fromEntries(defined), encodeChild);
  return tagOf(object) ? { $object: object } : object;
}

/** The inverse of {@link encodeJson}. */
export function decodeJson(json: unknown): unknown {
  if (Array.isArray(json)) return json.map(decodeJson);
  if (!isPlainObject(json)) return json;
  const tag = tagOf(json);
  if (tag === "$number") return Number(json.$number);
  if (tag === "$bigint") return BigInt(json.$bigint as string);
  return mapValues(tag === "$object" ? (json.$object as Record<string, unknown>) : json, decodeJson);
}

/** A copy that is fit for a log: bigints become strings, and what cannot be copied is described. */
export function toLoggable(value: unknown, depth = 0): unknown {
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number") return Number.isFinite(value) ? value : String(value);
  if (value == null || typeof value === "string" || typeof value === "boolean") return value;
  if (depth < 6 && Array.isArray(value)) return value.map((item) => toLoggable(item, depth + 1));
  if (depth < 6 && isPlainObject(value)) return mapValues(value, (item) => toLoggable(item, depth + 1));
  return value instanceof Error ? (value.stack ?? value.message) : formatValue(value);
}
