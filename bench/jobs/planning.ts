import {
  checkAgreement,
  medianSeconds,
  requireProgram,
  run as runProgram,
  SKYTASK,
  type BenchRow,
} from "../harness.js";
import { makeRepository, PIPELINE, prepareSnakemake } from "../trivial/setup.js";

async function dryRunSeconds(count: number): Promise<number> {
  const args = [SKYTASK, "run", PIPELINE, "--repo", await makeRepository(count), "--dry-run", "--json"];
  return medianSeconds(() => {
    const { tasks } = JSON.parse(runProgram(process.execPath, args)) as { tasks: { quanta: number }[] };
    checkAgreement(
      tasks.length === 3 && tasks.every(({ quanta }) => quanta === count),
      "our numbers of quanta",
    );
  });
}

export async function run(): Promise<BenchRow[]> {
  requireProgram("snakemake");
  const snakemake = prepareSnakemake(10_000);
  const theirs = await medianSeconds(
    () => checkAgreement(/total +30001/.test(snakemake("-n", "--quiet")), "its number of jobs"),
    3,
  );
  const [small, ours] = [await dryRunSeconds(1000), await dryRunSeconds(10_000)];
  const job = "Planning 30,000 quanta: `skytask run --dry-run`, the whole process";
  return [
    { job, ours, peer: "`snakemake -n`", theirs, unit: "s", limit: 0.1 },
    { job: "The same", ours, peer: "Ours on 3,000", theirs: small, unit: "s", limit: 10 },
  ];
}
