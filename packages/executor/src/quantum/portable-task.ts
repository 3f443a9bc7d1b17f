import { isDeepStrictEqual } from "node:util";
import {
  applyOverride,
  decodeJson,
  encodeJson,
  isTaskClass,
  loadTaskClass,
  overridesOf,
  sourceOf,
  type JsonValue,
  type TaskClass,
  type TaskSource,
  type WarningRules,
} from "#core";
import { makeTaskNode, type PipelineTaskClass, type TaskNode } from "#pipeline";
import { WorkerError } from "../errors.js";

/** A configured task as plain data, from which a thread or another machine makes the same task. */
export interface PortableTask {
  readonly label: string;
  readonly source: TaskSource;
  readonly overrides: readonly {
    readonly key: string;
    readonly value: JsonValue;
    readonly target?: TaskSource;
  }[];
  readonly connectionNames: Readonly<Record<string, string>>;
  readonly warnings: WarningRules;
  readonly saveLogOutput: boolean;
}

function encodeExactly(value: unknown): JsonValue | undefined {
  try {
    const json = encodeJson(value);
    return isDeepStrictEqual(decodeJson(json), value ?? null) ? json : undefined;
  } catch {
    return undefined;
  }
}

/** Undefined for a task that must stay in this thread: by its own wish, or because data cannot describe it. */
export async function toPortable(node: TaskNode): Promise<PortableTask | undefined> {
  const { label, taskClass, config, connectionNames, warnings, saveLogOutput } = node;
  const source = taskClass.canMultiprocess ? await sourceOf(taskClass) : undefined;
  if (!source) return undefined;
  const overrides: PortableTask["overrides"][number][] = [];
  for (const { key, value } of overridesOf(config)) {
    const target = isTaskClass(value) ? await sourceOf(value) : undefined;
    const encoded = target ? null : encodeExactly(value);
    if (encoded === undefined) return undefined;
    overrides.push({ key, value: encoded, target });
  }
  return { label, source, overrides, connectionNames, warnings, saveLogOutput };
}

async function loadSame({ specifier, directory, digest }: TaskSource): Promise<TaskClass> {
  const taskClass = await loadTaskClass(specifier, directory);
  if ((await sourceOf(taskClass))?.digest === digest) return taskClass;
  throw new WorkerError(
    `Refused: the code of ${specifier} here differs from the code that the run was planned with. ` +
      "Give every machine the same files, and leave them unchanged during a run.",
  );
}

/** Loads a task's classes, and refuses them if their code is not the submitter's. */
export async function fromPortable({ source, overrides, ...rest }: PortableTask): Promise<TaskNode> {
  const taskClass = (await loadSame(source)) as PipelineTaskClass;
  const config = new taskClass.ConfigClass();
  for (const { key, value, target } of overrides) {
    applyOverride(config, {
      key,
      value: target ? await loadSame(target) : decodeJson(value),
      origin: { label: "pipeline" },
    });
  }
  return makeTaskNode({ ...rest, taskClass, config: config.freeze() });
}
