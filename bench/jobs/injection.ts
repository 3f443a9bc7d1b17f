import { createLogger } from "skytask";
import { Table } from "skytask/image";
import { ExposureInjectTask } from "skytask/injection";
import { RandomStream } from "skytask/numerics";
import { CalibrateImageTask, MeasureSourcesTask, simulateStarField } from "skytask/photometry";
import { checkAgreement, medianSeconds, type BenchRow } from "../harness.js";

const SIDE = 4096;
const STARS = 10_000;

/** Injection, with noise, beside the measurement of what it injected. */
export async function run(): Promise<BenchRow[]> {
  const logger = createLogger({ level: "silent" });
  // A few real stars give the frame its PSF.
  const { exposure } = simulateStarField({ width: SIDE, stars: 100 });
  const { calibrated } = await new CalibrateImageTask({ logger }).run({ exposure });
  const random = new RandomStream("fakes");
  const between = (low: number, high: number): Float64Array =>
    Float64Array.from({ length: STARS }, () => random.uniform(low, high));
  const fakes = new Table({ x: between(0, SIDE - 1), y: between(0, SIDE - 1), mag: between(12, 17.5) });

  const inject = new ExposureInjectTask({ logger });
  const measure = new MeasureSourcesTask({ logger });
  const inputs = { inputExposure: calibrated, injectionCatalogs: [fakes] };
  const injected = { exposure: (await inject.run(inputs)).outputExposure };
  const found = measure.run(injected).sources.length;
  checkAgreement(Math.abs(found / STARS - 1) < 0.03, `${found} sources were found of ${STARS}`);
  return [
    {
      job: "Injecting 10,000 stars into a 4096² frame",
      ours: await medianSeconds(() => inject.run(inputs), 3),
      peer: "detecting and measuring them",
      theirs: await medianSeconds(() => measure.run(injected), 3),
      unit: "s",
      limit: 1,
    },
  ];
}
