import { existsSync } from "node:fs";
import { inspect } from "node:util";
import { checksumOfFile } from "#butler";
import {
  buildDigest,
  ConfigError,
  configEntries,
  digestOf,
  fileError,
  isPlainObject,
  sourceOf,
  Task,
  type ConfigEntry,
  type TaskClass,
} from "#core";
import { fullNameOf, PipelineTask, type TaskNode } from "#pipeline";

/** The source of a class and of its ancestors, and that of its module if it was loaded from one. */
async function codeOf(taskClass: TaskClass): Promise<string> {
  const parts = [(await sourceOf(taskClass))?.digest ?? ""];
  for (
    let type: unknown = taskClass;
    type !== Task && type !== PipelineTask;
    type = Object.getPrototypeOf(type)
  ) {
    parts.push(Function.prototype.toString.call(type));
  }
  return parts.join("\n");
}

function textOf(value: unknown): string {
  if (typeof value === "function") return value.toString();
  if (Array.isArray(value)) return `[${value.map(textOf).join()}]`;
  if (isPlainObject(value)) return `{${Object.entries(value).map(textOf).join()}}`;
  return inspect(value, { depth: null, maxArrayLength: null, maxStringLength: null });
}

async function contentOf({ path: field, value }: ConfigEntry, label: string): Promise<string> {
  if (typeof value !== "string") return "";
  // A path may end in a choice within the file, as `psf.fits[1]` does.
  const [, file = value, choice = ""] = existsSync(value) ? [] : (/^(.*)(\[[^[\]]*\])$/.exec(value) ?? []);
  try {
    return (await checksumOfFile(file)) + choice;
  } catch (error) {
    const { message } = fileError("read", file, (error as Error).cause ?? error);
    throw new ConfigError(`task "${label}", key "${field}": ${message}`, field, { cause: error });
  }
}

/** The part of a fingerprint that all of a task's quanta share: its label, code, config and connections. */
export async function digestOfTask(task: TaskNode): Promise<string> {
  const { label, taskClass, config, inputs, outputs, automatic } = task;
  const parts = [label, buildDigest(), await codeOf(taskClass)];
  for (const entry of configEntries(config)) {
    const { path, kind, value } = entry;
    parts.push(
      path,
      kind === "value"
        ? textOf(value)
        : await (kind === "file" ? contentOf(entry, label) : codeOf(value as TaskClass)),
    );
  }
  for (const edge of [...inputs, ...outputs, ...automatic])
    parts.push(edge.connection, fullNameOf(edge), edge.storageClass.name);
  return digestOf(parts);
}
