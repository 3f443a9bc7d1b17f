import { join } from "node:path";
import { InputError } from "#core";
import type { PipelineResult, RunPipelineOptions } from "./options.js";
import { runPipeline } from "./run-pipeline.js";

/** Makes a seeded star field, and measures it. */
export async function runDemo(options: RunPipelineOptions): Promise<PipelineResult & { findings: string[] }> {
  const [{ exportFile }, { encodeExposure, readTable }, { simulateStarField }] = await Promise.all([
    import("#datasets"),
    import("#io"),
    import("#photometry"),
  ]);
  const { out = "skytask-out" } = options;
  const { exposure, truth } = simulateStarField({ width: 1024, stars: 300, zeroPoint: 27, seed: 1 });
  if (!(await exportFile(out, "demo.fits", encodeExposure(exposure)))) {
    throw new InputError(`${join(out, "demo.fits")} is in the way. Move it, or choose another folder.`);
  }
  const result = await runPipeline("photometry", { ...options, files: [join(out, "demo.fits")] });
  const sources = await readTable(result.files.get("sources")![0]!);
  return { ...result, findings: [`Found ${sources.length} of ${truth.length}`] };
}
