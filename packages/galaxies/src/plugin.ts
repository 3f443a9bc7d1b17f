import type { Plugin } from "#report";
import { INGESTERS } from "./ingest.js";
import { EXPORTERS } from "./output/export.js";
import { galaxiesSection } from "./output/report.js";

/** Takes `sources=`, `bands=` and `apertures=`, and writes the tables and thumbnails under CAAPR's names. */
export const galaxiesPlugin: Plugin = { ingesters: INGESTERS, exporters: EXPORTERS, report: galaxiesSection };
