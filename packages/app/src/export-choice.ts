import { InputError, suggestChoices } from "#core";
import { MOCK_PREFIX, type PipelineGraph } from "#pipeline";
import type { RunPipelineOptions } from "./options.js";

/** The dataset types that a run is to export, mocks of them included; undefined for all. */
export function typesToExport(
  graph: PipelineGraph,
  { export: choice = "all" }: RunPipelineOptions,
): ReadonlySet<string> | undefined {
  const names = [choice].flat();
  if (names.length === 1 && names[0] === "all") return undefined;
  if (names.length === 1 && names[0] === "none") return new Set();
  const tasks = [...graph.tasks.values()];
  const results = tasks.flatMap(({ outputs }) => outputs.map(({ datasetType }) => datasetType));
  for (const name of names) {
    if (graph.datasetTypes.get(name)?.producer) continue;
    if (name === "all" || name === "none")
      throw new InputError(`To export "${name}", name no dataset types beside it.`);
    const hint = suggestChoices(name, [...results, "all", "none"]);
    throw new InputError(`Cannot export "${name}": the pipeline writes no such dataset type.${hint}`);
  }
  return new Set(names.flatMap((name) => [name, MOCK_PREFIX + name]));
}
