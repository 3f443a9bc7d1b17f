import type { Plugin } from "#report";
import { exporters } from "./files/exporters.js";
import { ingesters } from "./files/ingesters.js";
import { translateWheels } from "./niriss.js";
import { renderSection } from "./report.js";

/** Shared by all six tasks, so that any subset of them reads and writes the same files. */
export const fluxCalibrationPlugin: Plugin = {
  translators: [translateWheels],
  ingesters,
  exporters,
  report: { title: "Flux calibration", render: renderSection },
};
