import type * as Vega from "vega";
import type * as VegaLite from "vega-lite";
import { Html } from "./html.js";

const THEME = {
  font: "system-ui, sans-serif",
  view: { stroke: "#c9d1d9" },
  axis: { gridColor: "#eef1f4", domain: false, labelFontSize: 11, titleFontSize: 12, titleFontWeight: 500 },
  legend: { labelFontSize: 11, titleFontSize: 12, titleFontWeight: 500 },
  mark: { color: "#0072b2" },
  // Okabe and Ito's colours, which colour-blind readers can tell apart.
  range: {
    category: ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#999999"],
  },
};

/**
 * Loads the plotting libraries. Called early, it does so in the gaps where a run waits for the disk.
 * @internal
 */
export function loadPlotting(): Promise<[typeof Vega, typeof VegaLite]> {
  return Promise.all([import("vega"), import("vega-lite")]);
}

/**
 * Draws a Vega-Lite specification as inline SVG, 380 × 260 pixels unless it says otherwise.
 * Give the data as `data: { values }`. Each point adds to the report's size, so `sample` many.
 */
export async function plot(specification: Readonly<Record<string, unknown>>): Promise<Html> {
  const [{ parse, View }, { compile }] = await loadPlotting();
  const { spec } = compile({
    width: 380,
    height: 260,
    config: THEME,
    ...specification,
  } as VegaLite.TopLevelSpec);
  // Without a description for each point, the SVG is a third of the size.
  const view = new View(parse(spec, { mark: { aria: false } }), { renderer: "none" });
  try {
    return new Html(await view.toSVG());
  } finally {
    view.finalize();
  }
}
