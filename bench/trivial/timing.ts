import { Butler, createLogger, Executor, Pipeline } from "skytask";
import { checkAgreement, median, medianSeconds } from "../harness.js";
import { PIPELINE, prepareSnakemake } from "./setup.js";

export const INPUTS = 500;

/** Planning, fingerprints, reading, writing and recording, with metadata and logs. */
export async function millisecondsEach(repo: string, queue?: string): Promise<number> {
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
export async function snakemakeMillisecondsEach(): Promise<number> {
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
