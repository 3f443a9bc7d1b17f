/**
 * The HTML report of a run, and the plots and pictures that a package's section is made of.
 *
 * A task class brings its {@link Plugin} as `static plugin`, and every run of that task then uses it.
 * @module skytask/report
 */
export { dataTable, figure, gallery, sample } from "./blocks.js";
export { chart, type ChartMark, type ChartOptions } from "./charts/chart.js";
export type { ChartAxis } from "./charts/scale.js";
export { html, Html, type HtmlValue } from "./html.js";
export type { ReportOptions } from "./page/options.js";
export { renderReport } from "./page/page.js";
export { encodePictureGrid } from "./pictures/grid.js";
export type { Mark } from "./pictures/marks.js";
export { Picture, type PictureOptions } from "./pictures/picture.js";
export { plot } from "./plot.js";
export { pluginsOf, type Plugin, type ReportContext, type ReportSection } from "./plugin.js";

/** @internal */
export { loadPlotting } from "./plot.js";
/** @internal */
export { Drawings } from "./page/drawings.js";
/** @internal */
export { graphSection } from "./page/run-sections.js";
