import { basename, join } from "node:path";
import { countOf, InputError } from "#core";
import type { Table } from "#image";
import type { PipelineResult, RunPipelineOptions } from "./options.js";
import { runPipeline } from "./run-pipeline.js";

const FIELD = { width: 1024, stars: 300, zeroPoint: 27, seed: 1 };
const IMAGE = "demo.fits";

/** Makes a seeded star field, and runs the injection pipeline on it. `findings` say in words how that went. */
export async function runDemo(options: RunPipelineOptions): Promise<PipelineResult & { findings: string[] }> {
  const [{ exportFile }, { encodeExposure, readTable }, { simulateStarField }] = await Promise.all([
    import("#datasets"),
    import("#io"),
    import("#photometry"),
  ]);
  const { out = "skytask-out" } = options;
  const { exposure } = simulateStarField(FIELD);
  exposure.header.set("FILTER", "r");
  if (!(await exportFile(out, IMAGE, encodeExposure(exposure)))) {
    throw new InputError(`${join(out, IMAGE)} is in the way. Move it, or choose another folder with --out.`);
  }
  const result = await runPipeline("injection", { ...options, files: [join(out, IMAGE)] });
  const [sources, completeness] = ["sources", "completeness"].map((type) =>
    result.files.get(type)?.find((path) => /^(demo|completeness)\./.test(basename(path))),
  );
  const findings =
    sources && completeness ? describeFindings(await readTable(sources), await readTable(completeness)) : [];
  return {
    ...result,
    findings: [...findings, ...(result.report ? [`Open ${result.report} to see the pictures.`] : [])],
  };
}

function describeFindings(sources: Table, completeness: Table): string[] {
  const total = (column: string): number =>
    completeness.numbers(column).reduce((sum, count) => sum + count, 0);
  const [limit] = Object.values(completeness.meta.limit_50 ?? {}) as number[];
  return [
    `Found ${countOf(sources.length, "source")} in a simulated field of ${FIELD.stars} stars.`,
    `Injected ${countOf(total("injected"), "fake star")} and recovered ${total("recovered")}; half come back at magnitude ${limit!.toFixed(2)}.`,
    `The brightest come back within ${Math.abs(completeness.numbers("delta_mag_median")[0]!).toFixed(4)} mag, in the median.`,
  ];
}
