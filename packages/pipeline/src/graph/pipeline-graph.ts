import { PipelineError } from "../errors.js";
import { makeDatasetTypeNode, placeOf, type DatasetTypeNode, type Usage } from "./dataset-type-node.js";
import type { TaskNode } from "./task-node.js";

function usagesByDatasetType(tasks: readonly TaskNode[]): Map<string, Usage[]> {
  const usages = new Map<string, Usage[]>();
  for (const task of tasks) {
    for (const edge of [...task.inputs, ...task.outputs, ...task.automatic]) {
      usages.set(edge.datasetType, [...(usages.get(edge.datasetType) ?? []), { task, edge }]);
    }
  }
  return usages;
}

/** Producers before their consumers, and otherwise in the order given. */
function sortTasks(tasks: readonly TaskNode[], types: ReadonlyMap<string, DatasetTypeNode>): TaskNode[] {
  const sorted = new Set<TaskNode>();
  const visit = (task: TaskNode, trail: readonly Usage[]): void => {
    if (sorted.has(task)) return;
    const start = trail.findIndex((step) => step.task === task);
    if (start >= 0) {
      const steps = trail
        .slice(start)
        .toReversed()
        .map((step) => `${step.edge.datasetType} → ${step.task.label}`);
      throw new PipelineError(
        `The tasks form a cycle: ${[task.label, ...steps].join(" → ")}. Rename a connection to break it.`,
        placeOf(trail[start]!),
      );
    }
    for (const edge of task.inputs) {
      const producer = types.get(edge.datasetType)!.producer;
      if (producer) visit(producer.task, [...trail, { task, edge }]);
    }
    sorted.add(task);
  };
  for (const task of tasks) visit(task, []);
  return [...sorted];
}

/** A pipeline's configured tasks, joined through their dataset types. Get one from `pipeline.toGraph()`. */
export class PipelineGraph {
  /** What the pipeline does. */
  readonly description: string;
  /** Restricts all data IDs. */
  readonly instrument: string | undefined;
  /** By label, each after the tasks that it depends on. */
  readonly tasks: ReadonlyMap<string, TaskNode>;
  /** By name, the automatic ones included. */
  readonly datasetTypes: ReadonlyMap<string, DatasetTypeNode>;

  constructor(
    tasks: Iterable<TaskNode>,
    about: { readonly description?: string; readonly instrument?: string } = {},
  ) {
    const given = [...tasks];
    this.description = about.description ?? "";
    this.instrument = about.instrument;
    this.datasetTypes = new Map(
      [...usagesByDatasetType(given)].map(([name, usages]) => [name, makeDatasetTypeNode(name, usages)]),
    );
    this.tasks = new Map(sortTasks(given, this.datasetTypes).map((task) => [task.label, task]));
  }

  /** The dataset types that the pipeline reads but does not write. */
  get inputs(): DatasetTypeNode[] {
    return [...this.datasetTypes.values()].filter(({ producer }) => !producer);
  }

  /** The dataset types that it writes, the automatic ones aside. */
  get outputs(): DatasetTypeNode[] {
    return [...this.datasetTypes.values()].filter(({ producer, isAutomatic }) => producer && !isAutomatic);
  }
}
