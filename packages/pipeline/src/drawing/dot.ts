import type { PipelineGraph } from "../graph/pipeline-graph.js";
import { orderNodes } from "./order.js";
import { viewOf, type ViewNode } from "./view.js";

const STYLES = {
  task: 'shape=box, style=filled, fillcolor="#B1F2EF", color="#313333"',
  datasetType: 'shape=box, style="rounded,filled", fillcolor="#F5F5F5", color="#00BABC"',
};

const quote = (text: string): string => `"${text.replaceAll(/["\\]/g, "\\$&").replaceAll(/\r?\n/g, "\\n")}"`;
const escapeHtml = (text: string): string =>
  text.replaceAll(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);

// A task and a dataset type may share a name.
const idOf = ({ kind, names }: ViewNode): string => quote(`${kind}:${names[0]!}`);

function declare(node: ViewNode): string {
  const names = node.names.map((name) => `<b>${escapeHtml(name)}</b>`).join("<br/>");
  const details = `<font point-size="9">${escapeHtml(node.details)}</font>`;
  return `${idOf(node)} [${STYLES[node.kind]}, label=<${names}<br/>${details}>];`;
}

/** Draws a pipeline in Graphviz's DOT language. */
export function drawDot(graph: PipelineGraph): string {
  const nodes = orderNodes(viewOf(graph, true));
  const edges = nodes.flatMap((node) =>
    node.links.map(({ from, isPrerequisite, component }) => {
      const attributes = [
        ...(isPrerequisite ? ["style=dashed"] : []),
        ...(component ? [`label=${quote(`.${component}`)}`] : []),
      ];
      return `${idOf(from)} -> ${idOf(node)}${attributes.length > 0 ? ` [${attributes.join(", ")}]` : ""};`;
    }),
  );
  const statements = [
    `graph [ranksep=0.35, tooltip=${quote(graph.description || "Pipeline")}];`,
    // Any fixed-width font that a viewer substitutes has the widths that the layout assumed.
    'node [fontname="Courier", fontsize=11, margin="0.16,0.07"];',
    'edge [fontname="Courier", fontsize=9, color="#313333", arrowsize=0.7];',
    ...nodes.map(declare),
    ...edges,
  ];
  return `digraph Pipeline {\n${statements.map((statement) => `  ${statement}\n`).join("")}}\n`;
}

/** Draws a pipeline as an SVG document. Graphviz need not be installed. */
export async function drawSvg(graph: PipelineGraph): Promise<string> {
  const { instance } = await import("@viz-js/viz");
  return (await instance()).renderString(drawDot(graph), { format: "svg" });
}
