import type { DatasetHandle, FilePlugin } from "#datasets";
import type { PipelineGraph, TaskNode } from "#pipeline";
import type { Html } from "./html.js";

/** What a section can see of a run. */
export interface ReportContext {
  /** The pipeline as it was run. */
  readonly graph: PipelineGraph;
  /** Its tasks whose classes carry this plug-in, in the order of the graph. */
  readonly tasks: readonly TaskNode[];
  /**
   * The run's datasets on one connection of a task, sorted by data ID; none if the task has no such
   * connection. Going by connection keeps a section working when a pipeline renames dataset types.
   */
  readonly datasets: (task: TaskNode, connection: string) => Promise<DatasetHandle[]>;
}

/** A package's part of the report. */
export interface ReportSection {
  /** Its heading. */
  readonly title: string;
  /** Whether it calls `plot`, whose libraries are then loaded while the tasks run. Default true. */
  readonly usesPlot?: boolean;
  /**
   * Its content; undefined leaves it out. It should read only a `sample` of a large run's datasets. A run that computes
   * nothing keeps the last report's, if the datasets, the configs and the task's file are the same.
   */
  render(context: ReportContext): Promise<Html | undefined>;
}

/** All that is special about a package's files and results. A task class carries it as `static plugin`. */
export interface Plugin extends FilePlugin {
  /** Shown in the report of any run that has one of its tasks. */
  readonly report?: ReportSection;
  /** The main results as rows under a row of headings, for the command to print. It is given the exported files by dataset type. */
  readonly summarize?: (files: ReadonlyMap<string, readonly string[]>) => Promise<string[][]>;
}

/** The plug-ins that a graph's task classes carry, each with its tasks. */
export function pluginsOf(graph: PipelineGraph): Map<Plugin, TaskNode[]> {
  const tasksByPlugin = new Map<Plugin, TaskNode[]>();
  for (const task of graph.tasks.values()) {
    const { plugin } = task.taskClass as { plugin?: Plugin };
    if (plugin) tasksByPlugin.set(plugin, [...(tasksByPlugin.get(plugin) ?? []), task]);
  }
  return tasksByPlugin;
}
