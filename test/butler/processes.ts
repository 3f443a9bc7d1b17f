import { spawn } from "node:child_process";
import { once } from "node:events";
import { fileURLToPath } from "node:url";

/** The arguments that make `node` run child.ts. */
export const CHILD = [
  "--conditions=skytask-source",
  "--import=tsx",
  fileURLToPath(new URL("child.ts", import.meta.url)),
];

/** Starts a job of child.ts. `ready` resolves at its first output, and `result` at its end. */
export function startChild(...args: string[]) {
  const child = spawn(process.execPath, [...CHILD, ...args], { stdio: ["pipe", "pipe", "inherit"] });
  let output = "";
  child.stdout.on("data", (data: Buffer) => (output += data.toString()));
  const result = once(child, "close").then(([status]) => ({ status, lines: output.trim().split("\n") }));
  return { child, result, ready: Promise.race([once(child.stdout, "data"), result]) };
}
