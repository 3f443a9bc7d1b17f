import { InputError, suggestChoices } from "#core";
import { sql } from "#database";
import type { DimensionUniverse } from "../dimension-universe.js";
import type { DimensionJoin } from "./dimension-join.js";
import { keyTypeOf, type Schema } from "./schema.js";
import type { Term } from "./where-terms.js";

/** Every name that a `where` expression may use. */
function knownNames(universe: DimensionUniverse): string[] {
  return universe.definitions.flatMap(({ name, key, requires, implies, fields }) => [
    name,
    ...[key, ...requires, ...implies].map((part) => `${name}.${part}`),
    ...Object.entries(fields).flatMap(([field, type]) =>
      (type === "timespan" ? ["", ".begin", ".end"] : [""]).map((suffix) => `${name}.${field}${suffix}`),
    ),
  ]);
}

function unknownName(universe: DimensionUniverse, name: string): InputError {
  const known = knownNames(universe);
  const qualified = known.filter((candidate) => candidate.endsWith(`.${name}`));
  if (qualified.length > 0)
    return new InputError(`"${name}" needs its dimension: ${qualified.join(" or ")}.`);
  const [first = ""] = name.split(".");
  const choices = known.filter((each) =>
    universe.has(first) ? each.startsWith(`${first}.`) : !each.includes("."),
  );
  const advice = name.includes(".") ? "" : " Text needs single quotes.";
  return new InputError(
    `Unknown name "${name}".${suggestChoices(universe.has(first) ? name : first, choices)}${advice}`,
  );
}

/** What `visit`, `visit.exposure_time` or `visit.timespan.begin` stands for in a join. */
export function resolveName({ db, universe }: Schema, join: DimensionJoin, name: string): Term {
  if (!knownNames(universe).includes(name)) throw unknownName(universe, name);
  const [dimensionName, field, bound] = name.split(".") as [string, string?, string?];
  const { key, fields } = universe.get(dimensionName);
  if (field === undefined || !Object.hasOwn(fields, field)) {
    const dimension = universe.get(field === undefined || field === key ? dimensionName : field);
    return { type: keyTypeOf(dimension), sql: join.column(dimension.name) };
  }
  const [type, alias] = [fields[field]!, join.element(dimensionName)];
  if (type !== "timespan") return { type, sql: sql.id(alias, field) };
  const span = db.getTimespanRepresentation().fromSelectable(alias, field);
  if (bound === undefined) return { type, span };
  const time = bound === "begin" ? span.lower() : span.upper();
  return { type: "time", sql: sql`(case when not ${span.isEmpty()} then ${time} end)` };
}
