import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Image } from "skytask/image";
import { encodeFits } from "skytask/io";
import {
  checkAgreement,
  measureProcess,
  median,
  requireProgram,
  scratchFolder,
  SKYTASK,
  type BenchRow,
} from "../harness.js";
import { makeRepository } from "../trivial/setup.js";
import { INPUTS, millisecondsEach, snakemakeMillisecondsEach } from "../trivial/timing.js";

const FROM_FILES = fileURLToPath(new URL("../trivial/from-files.yaml", import.meta.url));

/** The whole command on `count` images, each of which is taken in and gives three exported files. */
function secondsOfCommand(count: number): number {
  const [folder, out] = [scratchFolder(), scratchFolder()];
  const ids = [...Array(count).keys()];
  for (const id of ids) {
    const data = Image.filled({ width: 4, height: 4 }, id);
    writeFileSync(join(folder, `frame${id}.fits`), Buffer.concat([...encodeFits([{ data }])]));
  }
  const { seconds } = measureProcess(process.execPath, [SKYTASK, "run", FROM_FILES, folder, "--out", out]);
  const isRight = (id: number): boolean =>
    [1, 2, 3].every((step) => Number(readFileSync(join(out, `step${step}/frame${id}.json`), "utf8")) === id);
  checkAgreement(ids.every(isRight), "the exported values");
  return seconds;
}

/** As for Snakemake, the difference between two sizes leaves out the start-up. */
function commandMillisecondsEach(): number {
  const differences = [1, 2, 3].map(() => secondsOfCommand(5 + INPUTS) - secondsOfCommand(5));
  return (1000 * median(differences)) / (3 * INPUTS);
}

export async function run(): Promise<BenchRow[]> {
  requireProgram("snakemake");
  const theirs = await snakemakeMillisecondsEach();
  return [
    {
      job: "A trivial quantum, with everything recorded",
      ours: await millisecondsEach(await makeRepository(INPUTS)),
      peer: "Snakemake, for each job",
      theirs,
      unit: "ms",
      limit: 0.2,
    },
    {
      job: "The same through `skytask run`, with its ingest and export",
      ours: commandMillisecondsEach(),
      peer: "Snakemake, for each job",
      theirs,
      unit: "ms",
      limit: 0.1,
    },
  ];
}
