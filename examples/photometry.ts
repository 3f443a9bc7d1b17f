// What `skytask run photometry` and `skytask run forced` do, from code.
import { mkdirSync } from "node:fs";
import { runPipeline } from "skytask";
import { readTable, writeExposure, writeTable } from "skytask/io";
import { simulateStarField } from "skytask/photometry";

const out = "skytask-out/photometry";
const [image, targets] = [`${out}/field.fits`, `${out}/targets.csv`];
const { exposure, truth } = simulateStarField({ width: 256, stars: 20, minSeparation: 25, zeroPoint: 27 });
mkdirSync(out, { recursive: true });
await writeExposure(image, exposure);
await writeTable(targets, truth.take([0, 1, 2]).select(["ra", "dec"]));

const found = await runPipeline("photometry", { files: [image], out });
const sources = await readTable(found.files.get("sources")![0]!);
console.log(`Found ${sources.length} of ${truth.length} stars.`);

const forced = await runPipeline("forced", { files: [image, { type: "targets", path: targets }], out });
const magnitudes = (await readTable(forced.files.get("forced_sources")![0]!)).numbers("mag");
magnitudes.forEach((mag, row) =>
  console.log(`Measured ${mag.toFixed(2)}, true ${truth.numbers("mag")[row]!.toFixed(2)}`),
);
