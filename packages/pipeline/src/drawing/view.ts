import { DimensionUniverse } from "#butler";
import { describeDimensions } from "../graph/dataset-type-node.js";
import type { PipelineGraph } from "../graph/pipeline-graph.js";

/** A line of a drawing. */
export interface Link {
  readonly from: ViewNode;
  readonly isPrerequisite: boolean;
  readonly component: string | undefined;
}

/** A task or dataset type in a drawing, or several that are alike. */
export interface ViewNode {
  readonly kind: "task" | "datasetType";
  /** In reverse alphabetical order. */
  readonly names: string[];
  /** The dimensions and, for a dataset type, the storage class. */
  readonly details: string;
  readonly dimensionCount: number;
  links: Link[];
  readonly predecessors: Set<ViewNode>;
  readonly successors: Set<ViewNode>;
}

/** Drawings need no repository, so a dimension that only a repository knows is shown as declared. */
function minimalDimensions(dimensions: readonly string[]): string[] {
  const universe = DimensionUniverse.default;
  const unknown = dimensions.filter((name) => !universe.has(name));
  return [...universe.minimal(dimensions.filter((name) => universe.has(name))), ...unknown].sort();
}

function makeNode(
  kind: ViewNode["kind"],
  name: string,
  declared: readonly string[],
  storageClass?: string,
): ViewNode {
  const dimensions = minimalDimensions(declared);
  const details = describeDimensions(dimensions) + (storageClass ? ` ${storageClass}` : "");
  return {
    kind,
    names: [name],
    details,
    dimensionCount: dimensions.length,
    links: [],
    predecessors: new Set(),
    successors: new Set(),
  };
}

function link(from: ViewNode, to: ViewNode, isPrerequisite = false, component?: string): void {
  const isDrawn = to.links.some(
    (each) => each.from === from && each.isPrerequisite === isPrerequisite && each.component === component,
  );
  if (!isDrawn) to.links.push({ from, isPrerequisite, component });
  to.predecessors.add(from);
  from.successors.add(to);
}

function mergeAlike(nodes: readonly ViewNode[]): ViewNode[] {
  const indexOf = new Map(nodes.map((node, index) => [node, index]));
  const listOf = (others: Set<ViewNode>): number[] =>
    [...others].map((other) => indexOf.get(other)!).sort((a, b) => a - b);
  const groups = new Map<string, ViewNode>();
  const mergedOf = new Map<ViewNode, ViewNode>();
  for (const node of nodes) {
    const key = JSON.stringify([node.kind, node.details, listOf(node.predecessors), listOf(node.successors)]);
    const group = groups.get(key) ?? {
      ...node,
      names: [],
      links: [],
      predecessors: new Set(),
      successors: new Set(),
    };
    group.names.push(...node.names);
    groups.set(key, group);
    mergedOf.set(node, group);
  }
  for (const node of nodes) {
    for (const each of node.links)
      link(mergedOf.get(each.from)!, mergedOf.get(node)!, each.isPrerequisite, each.component);
  }
  for (const { names } of groups.values()) names.sort((a, b) => b.localeCompare(a, "en"));
  return [...groups.values()];
}

/** The nodes to draw, merged where they are alike. An automatic dataset shows only if something reads it. */
export function viewOf(graph: PipelineGraph, withDatasetTypes: boolean): ViewNode[] {
  const tasks = new Map(
    [...graph.tasks].map(([label, task]) => [task, makeNode("task", label, task.dimensions)]),
  );
  const nodes = [...tasks.values()];
  for (const {
    name,
    dimensions,
    storageClass,
    isAutomatic,
    producer,
    consumers,
  } of graph.datasetTypes.values()) {
    if (isAutomatic && consumers.length === 0) continue;
    const source = producer && tasks.get(producer.task)!;
    if (withDatasetTypes) {
      const node = makeNode("datasetType", name, dimensions, storageClass?.name);
      nodes.push(node);
      if (source) link(source, node);
      for (const { task, edge } of consumers)
        link(node, tasks.get(task)!, edge.kind === "prerequisite", edge.component);
    } else if (source) for (const { task } of consumers) link(source, tasks.get(task)!);
  }
  return mergeAlike(nodes);
}
