import { requireProgram, type BenchRow } from "../harness.js";
import { makeRepository } from "../trivial/setup.js";
import { INPUTS, millisecondsEach, snakemakeMillisecondsEach } from "../trivial/timing.js";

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
  ];
}
