import { spawn } from "node:child_process";
import { once } from "node:events";
import { Butler, createLogger, Executor, Pipeline } from "skytask";
import { createTestDatabase, stopTestServer } from "../../test/support/postgres.js";
import { checkAgreement, median, medianSeconds, requireProgram, SKYTASK, type BenchRow } from "../harness.js";
import { makeRepository, PIPELINE, prepareSnakemake } from "../trivial/setup.js";

const INPUTS = 500;

/** Planning, fingerprints, reading, writing and recording, with metadata and logs. */
async function millisecondsEach(repo: string, queue?: string): Promise<number> {
  const butler = await Butler.open(repo);
  const executor = new Executor({
    butler,
    queue,
    jobs: 1,
    force: true,
    logger: createLogger({ level: "error" }),
  });
  const pipeline = await Pipeline.fromFile(PIPELINE);
  const seconds = await medianSeconds(async () => {
    const { succeeded } = await executor.run(pipeline, { input: "input", output: "output" });
    checkAgreement(succeeded === 3 * INPUTS, "the number of quanta computed");
  }, 3);
  await butler.close();
  return (1000 * seconds) / (3 * INPUTS);
}

/** The difference between two sizes leaves out its start-up. */
async function snakemakeMillisecondsEach(): Promise<number> {
  const differences: number[] = [];
  for (let repeat = 0; repeat < 3; repeat++) {
    const [few, many] = [prepareSnakemake(5), prepareSnakemake(105)];
    differences.push(
      (await medianSeconds(() => many("-j1", "--quiet"), 1)) -
        (await medianSeconds(() => few("-j1", "--quiet"), 1)),
    );
  }
  return (1000 * median(differences)) / 300;
}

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
  const peer = "Snakemake, for each job";
  return [
    {
      job: "A trivial quantum, with everything recorded",
      ours: await millisecondsEach(await makeRepository(INPUTS)),
      peer,
      theirs,
      unit: "ms",
      limit: 0.2,
    },
    {
      job: "The same through the queue, with server, submitter and worker on this machine",
      ours: await onQueue(),
      peer,
      theirs,
      unit: "ms",
    },
  ];
}
