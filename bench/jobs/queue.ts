import { spawn } from "node:child_process";
import { once } from "node:events";
import { createTestDatabase, stopTestServer } from "../../test/support/postgres.js";
import { requireProgram, SKYTASK, type BenchRow } from "../harness.js";
import { makeRepository } from "../trivial/setup.js";
import { INPUTS, millisecondsEach, snakemakeMillisecondsEach } from "../trivial/timing.js";

async function onQueue(): Promise<number> {
  const queue = await createTestDatabase();
  const repo = await makeRepository(INPUTS, queue);
  const worker = spawn(process.execPath, [SKYTASK, "worker", "--queue", queue, "--repo", repo, "-j", "2"], {
    stdio: "ignore",
  });
  try {
    return await millisecondsEach(repo, queue);
  } finally {
    worker.kill();
    await once(worker, "close");
    await stopTestServer();
  }
}

export async function run(): Promise<BenchRow[]> {
  requireProgram("snakemake");
  const theirs = await snakemakeMillisecondsEach();
  return [
    {
      job: "A trivial quantum through the queue, with server, submitter and worker on this machine",
      ours: await onQueue(),
      peer: "Snakemake, for each job",
      theirs,
      unit: "ms",
      limit: 0.2,
    },
  ];
}
