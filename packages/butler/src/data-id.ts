import { formatDataId, type DataId } from "#core";
import { narrowInteger } from "#expressions";
import type { Dimension } from "./dimension-definitions.js";
import { DataIdError } from "./errors.js";

export type DataIdValue = DataId[string];

/** Whether both engines store the value exactly, as a 64-bit integer. */
export function isStorableInteger(value: unknown): value is number | bigint {
  return typeof value === "bigint" ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);
}

/** Whether both engines store the value exactly, as text: it has no NUL and no lone surrogate. */
export function isStorableText(value: unknown): value is string {
  return typeof value === "string" && !/[\0\p{Cs}]/u.test(value);
}

/** A value as error messages show it, strings being quoted. */
export function showValue(value: unknown): string {
  return typeof value === "string" ? JSON.stringify(value) : String(value);
}

/** Checks a value against its dimension's type, and gives it in its usual form. */
export function conformValue(dimension: Dimension, value: unknown): DataIdValue {
  if (dimension.key === "name" && isStorableText(value)) return value;
  if (dimension.key === "id" && isStorableInteger(value))
    return typeof value === "bigint" ? narrowInteger(value) : value;
  const wanted =
    dimension.key === "id" ? "a 64-bit integer (a bigint beyond 2^53)" : "a string of printable text";
  throw new DataIdError(`The value of "${dimension.name}" must be ${wanted}, but it is ${showValue(value)}.`);
}

function valueOf(dataId: DataId, dimension: string): DataIdValue {
  const value = dataId[dimension];
  if (value !== undefined) return value;
  throw new DataIdError(`The data ID ${formatDataId(dataId)} needs a value for "${dimension}".`);
}

/** The part of a data ID that concerns `dimensions`, all of which it must have. */
export function projectDataId(dataId: DataId, dimensions: readonly string[]): DataId {
  const projected: Record<string, DataIdValue> = {};
  for (const name of dimensions) projected[name] = valueOf(dataId, name);
  return projected;
}

/** A few instrument and filter names recur in every key, and planning makes many keys. */
const quotedNames = new Map<string, string>();
const MAX_QUOTED_NAMES = 4096;

function quote(name: string): string {
  let quoted = quotedNames.get(name);
  if (quoted === undefined) {
    if (quotedNames.size === MAX_QUOTED_NAMES) quotedNames.clear();
    quotedNames.set(name, (quoted = JSON.stringify(name)));
  }
  return quoted;
}

/** A string that is equal for two data IDs exactly when they agree on `dimensions`. */
export function dataIdKey(dataId: DataId, dimensions: readonly string[]): string {
  // Repositories store these keys, so their form cannot change.
  let key = "";
  for (const dimension of dimensions) {
    const value = valueOf(dataId, dimension);
    key += (key && ",") + (typeof value === "string" ? quote(value) : String(value));
  }
  return key;
}

const LEADING_DIMENSIONS = ["instrument", "visit", "exposure", "detector"];

function compareOn(a: DataId, b: DataId, dimensions: readonly string[]): number {
  for (const name of dimensions) {
    const x = a[name];
    const y = b[name];
    if (x === y) continue;
    if (x === undefined || y === undefined) return x === undefined ? -1 : 1;
    if (x < y) return -1;
    if (x > y) return 1;
  }
  return 0;
}

/** Orders data IDs by instrument, visit, exposure and detector, then by the other dimensions alphabetically. */
export function compareDataIds(a: DataId, b: DataId): number {
  return compareOn(a, b, LEADING_DIMENSIONS) || compareOn(a, b, Object.keys({ ...a, ...b }).sort());
}
