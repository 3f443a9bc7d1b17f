import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Pipeline } from "skytask";
import { temporaryFolder } from "../support/files.js";

const TASKS = fileURLToPath(new URL("yaml-tasks.ts", import.meta.url));

export const BASE = `description: Base
parameters:
  cut: 3
tasks:
  first:
    class: ./tasks.ts#FirstTask
    config:
      threshold: parameters.cut
  second: ./tasks.ts#SecondTask
subsets:
  both: [first, second]
  late:
    subset: [second]
    description: The end
contracts:
  - contract: first.connections.result == second.connections.source
    msg: second must read what first writes
`;

/** Loads `p.yaml`, beside `base.yaml`, `tasks.ts` and any other files. */
export function load(text: string | Uint8Array, others: Record<string, string> = {}, selection = "") {
  const tasks = `export * from ${JSON.stringify(TASKS)};`;
  const folder = temporaryFolder({ "tasks.ts": tasks, "base.yaml": BASE, "p.yaml": text, ...others });
  return Pipeline.fromFile(join(folder, "p.yaml") + selection);
}

export const configOf = (pipeline: Pipeline, label: string) =>
  pipeline.toGraph().tasks.get(label)!.config.toJSON();
