import { configEntries, countOf, digestOf, specifierOf } from "#core";
import type { DataNames } from "#datasets";
import type { RunSummary, TaskSummary } from "#executor";
import { drawDot, drawSvg, formatConfigValue, type PipelineGraph } from "#pipeline";
import { dataTable } from "../blocks.js";
import { Html, html } from "../html.js";
import type { Drawings } from "./drawings.js";

const MAX_FAILURES = 50;

function statusOf({ succeeded, reused, failed, blocked, explanation }: TaskSummary): Html {
  if (failed + blocked > 0) return html`<span class="failed">${failed > 0 ? "failed" : "blocked"}</span>`;
  if (succeeded + reused > 0) return html`<span class="succeeded">done</span>`;
  return html`<span class="muted">Nothing to do. ${explanation}</span>`;
}

function failuresOf({ quanta }: RunSummary, names: DataNames): Html {
  const failures = quanta.filter(({ status }) => status === "failed");
  if (failures.length === 0) return html``;
  const rows = failures.slice(0, MAX_FAILURES).map(({ label, dataId, error }) => ({
    Task: label,
    Data: names.title(dataId),
    Error: `${error?.name ?? "Error"}: ${error?.message ?? ""}`,
  }));
  const rest = failures.length - rows.length;
  return html`<h3>Failures</h3>${dataTable(rows)}${rest > 0 && html`<p>And ${countOf(rest, "more failure")}.</p>`}`;
}

/** What each task did, and what went wrong. */
export function taskSection(summary: RunSummary, names: DataNames): Html {
  const tasks = summary.tasks.map((task) => ({
    Task: task.label,
    Status: statusOf(task),
    Computed: task.succeeded,
    Reused: task.reused,
    Failed: task.failed,
    Blocked: task.blocked,
    "Time (s)": task.wallTime.toFixed(2),
  }));
  const warnings = summary.warnings.map(({ task, className, count, message }) => ({
    Task: task,
    Warning: className,
    Count: count,
    "First message": message,
  }));
  const warningTable = warnings.length > 0 && html`<h3>Warnings</h3>${dataTable(warnings)}`;
  return html`${dataTable(tasks)}${failuresOf(summary, names)}${warningTable}`;
}

/**
 * The drawing of tasks and dataset types.
 * @internal
 */
export async function graphSection(graph: PipelineGraph, drawings: Drawings): Promise<Html> {
  const drawing = await drawings.get(digestOf([drawDot(graph)]), async () => {
    const svg = await drawSvg(graph);
    return new Html(svg.slice(svg.indexOf("<svg")));
  });
  return html`<div class="graph">${drawing}</div>`;
}

/** Each task's config, folded. */
export function configSection(graph: PipelineGraph): Html {
  const tasks = [...graph.tasks.values()].map(({ label, taskClass, config }) => {
    const rows = configEntries(config).map(({ path, value, origin, doc }) => ({
      Field: html`<code>${path}</code>`,
      Value: html`<code>${formatConfigValue(value)}</code>`,
      From: origin,
      Meaning: doc,
    }));
    return html`<details><summary>${label} (${specifierOf(taskClass)})</summary>${dataTable(rows)}</details>`;
  });
  return html`${tasks}`;
}
