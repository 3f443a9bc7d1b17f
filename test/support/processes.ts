import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { setTimeout } from "node:timers/promises";
import { fileURLToPath } from "node:url";

const MAIN = fileURLToPath(new URL("../../packages/cli/src/main.ts", import.meta.url));

/** The arguments of `node` that let it run skytask's sources from any folder. */
export const NODE_FLAGS = ["--conditions=skytask-source", "--import", import.meta.resolve("tsx")];

const running = new Set<ChildProcess>();
afterEach(() => {
  for (const child of running) child.kill("SIGKILL");
});

/** Starts a program, which is killed if it outlives its test. */
export function start(program: string, args: readonly string[], cwd?: string) {
  const child = spawn(program, args, { cwd, stdio: ["ignore", "pipe", "pipe"] });
  const output = { stdout: "", stderr: "" };
  running.add(child);
  child.stdout.on("data", (text) => (output.stdout += text));
  child.stderr.on("data", (text) => (output.stderr += text));
  const ended = once(child, "close").then(([status]) => {
    running.delete(child);
    return { status: status as number | null, ...output };
  });
  return { child, output, ended };
}

export const startScript = (file: string, args: readonly string[] = [], cwd?: string) =>
  start(process.execPath, [...NODE_FLAGS, file, ...args], cwd);

export const SKYTASK_COMMAND = [process.execPath, ...NODE_FLAGS, MAIN];

export const startSkytask = (args: readonly string[], cwd?: string) => startScript(MAIN, args, cwd);

/** Runs the `skytask` command to its end. */
export const skytask = (args: readonly string[], cwd?: string) => startSkytask(args, cwd).ended;

/** Waits until `condition` holds. It fails at once if the process that is to bring that about has ended. */
export async function until(condition: () => unknown, watched?: ReturnType<typeof start>) {
  for (;;) {
    const hasEnded = watched && !running.has(watched.child);
    if (await condition()) return;
    if (hasEnded) throw new Error(`The process ended early: ${watched.output.stderr}`);
    await setTimeout(5);
  }
}
