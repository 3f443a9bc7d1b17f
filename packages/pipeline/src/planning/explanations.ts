import { didYouMean } from "#core";
import type { Relation } from "./relation.js";
import type { RepositoryView } from "./repository-view.js";

export const quoted = (names: readonly string[]): string => names.map((name) => `"${name}"`).join(", ");

/** Why the input collections have no dataset of a type, and where else to look. */
export async function explainMissingInput(view: RepositoryView, name: string): Promise<string> {
  const { butler, selection } = view;
  const type = await butler.findDatasetType(name);
  if (!type) {
    const known = (await butler.queryDatasetTypes()).map((each) => each.name);
    const remedy = didYouMean(name, known) || ` Supply it; on the command line, as ${name}=PATH.`;
    return `The repository has no dataset of type "${name}".${remedy}`;
  }
  const elsewhere: string[] = [];
  for (const { name: collection, kind } of await butler.queryCollections()) {
    if (elsewhere.length === 3 || kind === "CHAINED" || selection.collections.includes(collection)) continue;
    if ((await butler.queryDatasets(type, { collections: [collection] })).length > 0)
      elsewhere.push(collection);
  }
  const searched =
    selection.collections.length > 0 ? `in ${quoted(selection.collections)}` : "as no input is named";
  const remedy =
    elsewhere.length > 0 ? `There are some in ${quoted(elsewhere)}.` : "Ingest or produce one first.";
  return `No dataset of type "${name}" was found ${searched}. ${remedy}`;
}

/** Which term of `where` removed the last of the candidates. */
export async function explainWhere(view: RepositoryView, candidates: Relation): Promise<string> {
  let count = 1;
  while (
    count < view.terms.length &&
    (await view.select(candidates, view.terms.slice(0, count))).rows.length > 0
  )
    count++;
  const term = view.terms[count - 1]!;
  const earlier = count > 1 ? ` that satisfy "${view.terms.slice(0, count - 1).join(" AND ")}"` : "";
  const examples = candidates.dimensions
    .filter((name) => new RegExp(`\\b${name}\\b(?!\\.)`).test(term))
    .map((name) => {
      const values = [...new Set(candidates.rows.map((row) => String(row[name])))];
      return ` The data have ${name} ${values.slice(0, 5).join(", ")}${values.length > 5 ? ", …" : ""}.`;
    });
  return `The condition "${term}" matches none of the data IDs${earlier}.${examples.join("") || " Loosen it."}`;
}
