import { compareDataIds, type Butler, type StoredDataset } from "#butler";
import { buildDigest, digestOf, messageOf, rootLogger, sourceOf } from "#core";
import type { DataNames, DatasetHandle } from "#datasets";
import type { RunSummary } from "#executor";
import type { TaskNode } from "#pipeline";
import { html, type Html } from "../html.js";
import { pluginsOf, type ReportSection } from "../plugin.js";
import type { ReportOptions } from "./options.js";

async function datasetsOfType(
  butler: Butler,
  summary: RunSummary,
  options: ReportOptions,
  type: string,
): Promise<StoredDataset[]> {
  const isProduced = summary.graph.datasetTypes.get(type)?.producer !== undefined;
  const named = isProduced ? summary.quanta.flatMap(({ outputs }) => outputs) : (options.datasets ?? []);
  const refs = named.filter(({ datasetType }) => datasetType.name === type);
  if (isProduced || refs.length > 0) return butler.getStored(refs);
  if (!(await butler.findDatasetType(type))) return [];
  return butler.queryStored(type, { collections: [options.input ?? [], summary.output].flat() });
}

/** The sections that the tasks' plug-ins add, under their headings. `configs` is the report's section on those. */
export async function pluginSections(
  butler: Butler,
  summary: RunSummary,
  { names, configs, ...options }: ReportOptions & { readonly names: DataNames; readonly configs: Html },
): Promise<[string, Html][]> {
  const { graph, succeeded } = summary;
  const { drawings, logger = rootLogger } = options;
  const byType = new Map<string, StoredDataset[]>();
  async function storedOf(type: string): Promise<StoredDataset[]> {
    if (!byType.has(type)) {
      const stored = await datasetsOfType(butler, summary, options, type);
      byType.set(
        type,
        stored.sort((a, b) => compareDataIds(a.ref.dataId, b.ref.dataId)),
      );
    }
    return byType.get(type)!;
  }

  async function datasets(task: TaskNode, connection: string): Promise<DatasetHandle[]> {
    const edge = [...task.inputs, ...task.outputs].find((each) => each.connection === connection);
    return (edge ? await storedOf(edge.datasetType) : []).map((each) => names.handle(each));
  }

  /** Of all that a section can see; undefined if its code cannot be told. */
  async function digestFor(title: string, tasks: readonly TaskNode[]): Promise<string | undefined> {
    const parts = [buildDigest(), title, configs.markup];
    for (const { label, taskClass } of tasks) {
      const source = await sourceOf(taskClass);
      if (!source || source.opaqueFile) return undefined;
      parts.push(label, source.digest ?? "");
    }
    const edges = [...graph.tasks.values()].flatMap(({ inputs, outputs }) => [...inputs, ...outputs]);
    for (const type of new Set(edges.map(({ datasetType }) => datasetType))) {
      for (const { ref, checksum, digest } of await storedOf(type))
        parts.push(`${type} ${names.title(ref.dataId)} ${checksum} ${digest}`);
    }
    return digestOf(parts);
  }

  async function draw(report: ReportSection, tasks: readonly TaskNode[]): Promise<Html | undefined> {
    const render = (): Promise<Html | undefined> => report.render({ graph, tasks, datasets });
    const key = drawings && (await digestFor(report.title, tasks));
    return drawings && key ? drawings.get(key, render, { anew: succeeded > 0 }) : render();
  }

  const sections: [string, Html][] = [];
  for (const [{ report }, tasks] of pluginsOf(graph)) {
    if (!report) continue;
    // The results are already safe, so a section that fails costs only itself.
    const content = await draw(report, tasks).catch((error: unknown) => {
      logger.warn('The report lacks its section "%s": %s', report.title, messageOf(error));
      return html`<p class="failed">This section cannot be drawn: ${messageOf(error)}</p>`;
    });
    if (content) sections.push([report.title, content]);
  }
  return sections;
}
