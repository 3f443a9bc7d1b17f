import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Butler, jsonStorage } from "skytask";
import { ingestFiles, type IngestItem } from "skytask/datasets";
import { insertMockRecords } from "skytask/testing";
import { peerScript, run, scratchFolder } from "../harness.js";

export const PIPELINE = fileURLToPath(new URL("pipeline.yaml", import.meta.url));

/** The folder of a repository whose collection `input` has `count` inputs for the pipeline. */
export async function makeRepository(count: number, database?: string): Promise<string> {
  const butler = await Butler.create(scratchFolder(), { database });
  await insertMockRecords(butler, { exposures: count, detectors: 1 });
  const kind = { name: "step0", dimensions: ["instrument", "exposure"], storageClass: jsonStorage };
  const items = (await butler.queryDataIds(kind.dimensions)).map((dataId, value): IngestItem => ({
    kind,
    dataId,
    content: { value },
  }));
  const plugins = [{ ingesters: { step0: () => Promise.resolve(items) } }];
  await ingestFiles(butler, [{ type: "step0", path: "" }], { collection: "input", plugins });
  await butler.close();
  return butler.root;
}

/** Makes `count` inputs for Snakemake, and returns a function that runs it on them and gives its output. */
export function prepareSnakemake(count: number): (...flags: string[]) => string {
  const cwd = scratchFolder();
  mkdirSync(join(cwd, "step0"));
  for (let id = 0; id < count; id++) writeFileSync(join(cwd, `step0/${id}.json`), String(id));
  return (...flags) =>
    run("snakemake", ["-s", peerScript("Snakefile"), "--config", `count=${count}`, ...flags], { cwd });
}
