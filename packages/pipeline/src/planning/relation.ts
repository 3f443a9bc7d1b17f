import { dataIdKey } from "#butler";
import { groupBy, type DataId } from "#core";

/** Data IDs that all have the same dimensions, implied ones included. */
export interface Relation {
  readonly dimensions: readonly string[];
  readonly rows: readonly DataId[];
}

/** The relation that restricts nothing. */
export const UNIT: Relation = { dimensions: [], rows: [{}] };

export const sharedDimensions = (a: readonly string[], b: readonly string[]): string[] =>
  a.filter((name) => b.includes(name));

/** The rows of `a` that agree with some row of `b`. */
export function restrict(a: Relation, b: Relation): Relation {
  const shared = sharedDimensions(a.dimensions, b.dimensions);
  const keys = new Set(b.rows.map((row) => dataIdKey(row, shared)));
  return { dimensions: a.dimensions, rows: a.rows.filter((row) => keys.has(dataIdKey(row, shared))) };
}

/** Every combination of rows that agree on their shared dimensions. */
export function join(a: Relation, b: Relation): Relation {
  if (a === UNIT) return b;
  const shared = sharedDimensions(a.dimensions, b.dimensions);
  if (shared.length === b.dimensions.length) return restrict(a, b);
  const index = groupBy(b.rows, (row) => dataIdKey(row, shared));
  return {
    dimensions: [...new Set([...a.dimensions, ...b.dimensions])],
    rows: a.rows.flatMap(
      (row) => index.get(dataIdKey(row, shared))?.map((match) => ({ ...row, ...match })) ?? [],
    ),
  };
}

/** Whether one side knows only visits and the other only exposures, so that visit definitions must link them. */
export function needsVisitDefinitions(a: readonly string[], b: readonly string[]): boolean {
  const [visitsA, visitsB] = [a.includes("visit"), b.includes("visit")];
  return visitsA !== visitsB && a.includes("exposure") === visitsB && b.includes("exposure") === visitsA;
}
