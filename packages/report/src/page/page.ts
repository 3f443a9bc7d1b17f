import type { Butler } from "#butler";
import { countOf, messageOf, skytaskVersion } from "#core";
import { DataNames } from "#datasets";
import type { RunSummary } from "#executor";
import { html, type Html } from "../html.js";
import { Drawings } from "./drawings.js";
import type { ReportOptions } from "./options.js";
import { pluginSections } from "./plugin-sections.js";
import { configSection, graphSection, taskSection } from "./run-sections.js";
import { STYLE } from "./style.js";
import { timerSection } from "./timer-section.js";

/** The page may load nothing and run nothing, whatever gets into it. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

/** The report of a run, as one HTML document that needs no other file and no network. */
export async function renderReport(
  butler: Butler,
  summary: RunSummary,
  options: ReportOptions = {},
): Promise<string> {
  const { graph, quanta, succeeded, reused, failed, blocked, wallTime } = summary;
  const names = await DataNames.load(
    butler,
    quanta.map(({ dataId }) => dataId),
  );
  const timers = await timerSection(butler, summary).catch(
    (error: unknown) => html`<p class="failed">The timers cannot be shown: ${messageOf(error)}</p>`,
  );
  const configs = configSection(graph);
  const sections: [string, Html][] = [
    ["Tasks", html`${taskSection(summary, names)}${timers}`],
    ...(await pluginSections(butler, summary, { ...options, names, configs })),
    ["Pipeline", await graphSection(graph, options.drawings ?? new Drawings())],
    ["Config", configs],
  ];
  const title = graph.description.trim().split("\n")[0]! || "skytask run";
  const facts = [
    `${countOf(quanta.length, "quantum", "quanta")}: ${succeeded} computed, ${reused} reused, ${failed} failed, ${blocked} blocked`,
    `${wallTime.toFixed(1)} s`,
    `${new Date().toISOString().slice(0, 16).replace("T", " ")} UTC`,
    `skytask ${skytaskVersion()}`,
  ];
  const links = sections.map(([heading], index) => html`<a href="#section-${index}">${heading}</a>`);
  const body = sections.map(
    ([heading, content], index) =>
      html`<section id="section-${index}"><h2>${heading}</h2>${content}</section>\n`,
  );
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="${POLICY}">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<header><h1>${title}</h1><p>${facts.join(" · ")}</p><nav>${links}</nav></header>
<main>${body}</main>
</body>
</html>
`.markup;
}
