import type { DatasetRef } from "#butler";
import type { WarningRecord, WarningRules } from "#core";
import type { Plan, PlannedQuantum } from "#pipeline";
import type { QuantumResult, RunSummary, StatusCounts, WarningCount } from "./types.js";

function countStatuses(results: readonly QuantumResult[]): StatusCounts {
  const counts = { succeeded: 0, reused: 0, failed: 0, blocked: 0 };
  for (const { status } of results) counts[status]++;
  return counts;
}

/** All that a plan is to write, the automatic datasets aside. */
export const outputsOf = (plan: Plan): DatasetRef[] =>
  [...plan.quanta.values()]
    .flat()
    .flatMap(({ outputs }) => Object.values(outputs).flat())
    .map(({ ref }) => ref);

/** Sums up the results of a plan's quanta. `policies` are all the warning rules that were in force. */
export function summarize(
  plan: Plan,
  results: ReadonlyMap<PlannedQuantum, QuantumResult>,
  policies: readonly WarningRules[],
  about: Pick<RunSummary, "output" | "run" | "wallTime">,
  runWarnings: readonly WarningRecord[],
): RunSummary {
  const byTask = [...plan.quanta].map(
    ([{ label }, quanta]) => [label, quanta.flatMap((quantum) => results.get(quantum) ?? [])] as const,
  );
  const quanta = byTask.flatMap(([, own]) => own);
  const tasks = byTask.map(([label, own]) => ({
    label,
    ...countStatuses(own),
    wallTime: own.reduce((sum, { wallTime }) => sum + wallTime, 0),
    explanation: plan.explanations.get(label),
  }));

  const counts = new Map<string, WarningCount>();
  const matched = new Set(["TaskWarning"]);
  for (const { task, className, ancestors, message } of [
    ...runWarnings,
    ...quanta.flatMap(({ warnings }) => warnings),
  ]) {
    const earlier = counts.get(`${task} ${className}`) ?? { task, className, count: 0, message };
    counts.set(`${task} ${className}`, { ...earlier, count: earlier.count + 1 });
    for (const name of [className, ...ancestors]) matched.add(name);
  }
  // A pipeline may ask for `once` in case of need, and a slip in such a rule hides nothing.
  const named = policies.flatMap((rules) => Object.keys(rules).filter((name) => rules[name] !== "once"));
  const unmatchedRules = [...new Set(named)].filter((name) => !matched.has(name));
  return {
    ...countStatuses(quanta),
    ...about,
    graph: plan.graph,
    tasks,
    quanta,
    warnings: [...counts.values()],
    unmatchedRules,
    planned: outputsOf(plan),
  };
}
