// A repository and an executor, from code. Run it twice: the second run reuses the first's result.
import { Butler, Executor, ingestImages, Pipeline } from "skytask";
import { writeExposure } from "skytask/io";
import { simulateStarField } from "skytask/photometry";
import { PeakTask } from "./tasks/peak.js";

const butler = await Butler.openOrCreate("skytask-out/executor/repo");
await writeExposure("skytask-out/executor/field.fits", simulateStarField({ width: 128, stars: 5 }).exposure);
await ingestImages(butler, ["skytask-out/executor/field.fits"], { collection: "raw" });

const pipeline = new Pipeline().addTask("peak", PeakTask, { threshold: 3 });
const executor = new Executor({ butler, jobs: 1 });
executor.on("quantumEnd", ({ label, dataId, status }) => console.log(label, dataId, status));
const { succeeded, reused, failed, blocked } = await executor.run(pipeline, {
  input: "raw",
  output: "peaks",
});
console.log({ succeeded, reused, failed, blocked });

for (const ref of await butler.queryDatasets("peak_summary", { collections: "peaks" }))
  console.log(await butler.get(ref));
await butler.close();
