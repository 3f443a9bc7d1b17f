/**
 * The HTML report of a run, and the plots and pictures that a package's section is made of.
 *
 * A task class brings its {@link Plugin} as `static plugin`, and every run of that task then uses it.
 * @module skytask/report
 */
export { dataTable, figure, gallery, sample } from "./blocks.js";
export { html, Html, type HtmlValue } from "./html.js";
export { renderReport, type ReportOptions } from "./page/page.js";
export { encodePictureGrid } from "./pictures/grid.js";
export type { Mark } from "./pictures/marks.js";
export { Picture, type PictureOptions } from "./pictures/picture.js";
export { plot } from "./plot.js";
export { pluginsOf, type Plugin, type ReportContext, type ReportSection } from "./plugin.js";

/** @internal */
export { loadPlotting } from "./plot.js";
