// Adds a grid of fake stars to a made-up field, and measures how faint the photometry reaches.
import { createLogger } from "skytask";
import {
  ExposureInjectTask,
  generateInjectionCatalog,
  RecoverInjectedTask,
  SummarizeRecoveryTask,
} from "skytask/injection";
import { CalibrateImageTask, MeasureSourcesTask, simulateStarField } from "skytask/photometry";

const logger = createLogger({ level: "warn" });
const { exposure } = simulateStarField({ width: 600, stars: 60, zeroPoint: 27 });
const { calibrated } = await new CalibrateImageTask({ logger }).run({ exposure });

const fakes = generateInjectionCatalog({
  raLim: [149.97, 150.03],
  decLim: [1.97, 2.03],
  layout: "grid",
  number: 45,
  parameters: { mag: [14, 18, 19.5, 20.25, 21] },
});
const inject = new ExposureInjectTask({ logger });
const { outputExposure, outputCatalog } = await inject.run({
  inputExposure: calibrated,
  injectionCatalogs: [fakes],
});

const measure = new MeasureSourcesTask({ logger });
const { recovery } = new RecoverInjectedTask({ logger }).run({
  injected: outputCatalog,
  realSources: measure.run({ exposure: calibrated }).sources,
  injectedSources: measure.run({ exposure: outputExposure }).sources,
  psf: calibrated.psf!,
  photoCalib: calibrated.photoCalib!,
  wcs: calibrated.wcs,
});
const { completeness } = new SummarizeRecoveryTask({ logger }).run({ recoveries: [recovery] });
console.table(completeness.rows(), ["mag", "injected", "recovered", "delta_mag_median"]);
