import { fileURLToPath } from "node:url";
import { makeFrames } from "../frames.js";
import {
  checkAgreement,
  medianSeconds,
  run as runProgram,
  scratchFolder,
  SKYTASK,
  type BenchRow,
} from "../harness.js";

/** Runs photometry on a frame, and gives a function that runs it again and checks that nothing was computed. */
async function prepareRerun(): Promise<() => void> {
  const command = [
    SKYTASK,
    "run",
    "photometry",
    ...(await makeFrames(1, 4096)),
    "--out",
    scratchFolder(),
    "--json",
  ];
  const counts = () =>
    JSON.parse(runProgram(process.execPath, command)) as { succeeded: number; reused: number };
  const first = counts();
  return () => {
    const { succeeded, reused } = counts();
    checkAgreement(succeeded === 0 && reused === first.succeeded && reused > 0, "the quanta of the rerun");
  };
}

export async function run(): Promise<BenchRow[]> {
  const cwd = fileURLToPath(new URL("../..", import.meta.url));
  const time = (...args: string[]) => medianSeconds(() => runProgram(process.execPath, args, { cwd }), 15);
  const rerun = await prepareRerun();
  const theirs = await time("-e", "0");
  const beside = (allowance: number) =>
    ({
      peer: `\`node -e 0\`; the goal is ${allowance} s more`,
      theirs,
      unit: "s",
      limit: 1 + allowance / theirs,
    }) as const;
  return [
    { job: "`skytask --help`", ours: await time(SKYTASK, "--help"), ...beside(0.3) },
    {
      job: '`import "skytask"`',
      ours: await time("--input-type=module", "-e", 'import "skytask"'),
      ...beside(0.3),
    },
    {
      job: "`skytask run photometry` again, with nothing to do",
      ours: await medianSeconds(rerun, 15),
      ...beside(0.6),
    },
  ];
}
