// Subtracts from each exposure the bias frame that was valid when it was taken.
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Butler, Executor, ingestImages, parseTime, Pipeline, Timespan } from "skytask";
import { exposureStorage } from "skytask/datasets";
import { Exposure, Header, Image } from "skytask/image";
import { writeExposure } from "skytask/io";
import { SubtractBiasTask } from "./tasks/subtract-bias.js";

const frame = (level: number, date?: string) =>
  new Exposure({
    image: Image.filled({ width: 8, height: 8 }, level),
    header: new Header({ INSTRUME: "Cam", "DATE-OBS": date }),
  });

const butler = await Butler.create(mkdtempSync(join(tmpdir(), "bias-")));
for (const date of ["2024-01-15", "2024-02-15"]) {
  const path = join(butler.root, `${date}.fits`);
  await writeExposure(path, frame(1000, date));
  await ingestImages(butler, [path], { collection: "raw" });
}

// The bias level rose on the first of February.
const change = parseTime("2024-02-01");
await butler.registerDatasetType({
  name: "bias",
  dimensions: ["detector"],
  storageClass: "Exposure",
  isCalibration: true,
});
await butler.registerCollection("calibrations", "CALIBRATION");
for (const [level, validity] of [
  [100, new Timespan(null, change)],
  [130, new Timespan(change, null)],
] as const) {
  const ref = await butler.put(
    frame(level),
    "bias",
    { instrument: "Cam", detector: 0 },
    { run: `bias/${level}` },
  );
  await butler.certify("calibrations", [ref], validity);
}

const pipeline = new Pipeline().addTask("debias", SubtractBiasTask);
await new Executor({ butler }).run(pipeline, { input: ["raw", "calibrations"], output: "debiased" });
for (const ref of await butler.queryDatasets("debiased_image", { collections: "debiased" })) {
  const { header, image } = await butler.get(ref, { storageClass: exposureStorage });
  console.log(header.get("DATE-OBS"), image.get(0, 0));
}
await butler.close();
rmSync(butler.root, { recursive: true });
