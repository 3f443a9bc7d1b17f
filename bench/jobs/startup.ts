import { fileURLToPath } from "node:url";
import { medianSeconds, run as runProgram, SKYTASK, type BenchRow } from "../harness.js";

const ALLOWANCE_SECONDS = 0.3;

export async function run(): Promise<BenchRow[]> {
  const cwd = fileURLToPath(new URL("../..", import.meta.url));
  const time = (...args: string[]) => medianSeconds(() => runProgram(process.execPath, args, { cwd }), 15);
  const theirs = await time("-e", "0");
  const beside = {
    peer: "`node -e 0`; the goal is 0.3 s more",
    theirs,
    unit: "s",
    limit: 1 + ALLOWANCE_SECONDS / theirs,
  } as const;
  return [
    { job: "`skytask --help`", ours: await time(SKYTASK, "--help"), ...beside },
    {
      job: '`import "skytask"`',
      ours: await time("--input-type=module", "-e", 'import "skytask"'),
      ...beside,
    },
  ];
}
