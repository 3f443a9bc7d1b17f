import type { TaskNode } from "./task-node.js";

/** Leaves out each extra task that would make the pipeline ask for a new input, or write a dataset type twice. */
export function withoutMisfits(tasks: readonly TaskNode[]): TaskNode[] {
  const written = new Set(
    tasks.filter(({ isExtra }) => !isExtra).flatMap(({ outputs }) => outputs.map((edge) => edge.datasetType)),
  );
  const fits = ({ inputs, outputs }: TaskNode): boolean =>
    inputs.every(({ datasetType, minimum }) => minimum === 0 || written.has(datasetType)) &&
    outputs.every(({ datasetType }) => !written.has(datasetType));
  return tasks.filter((task) => !task.isExtra || fits(task));
}
