import type { SourceLocation } from "../call-site.js";
import type { DataId } from "../data-id.js";
import { SkytaskError } from "../errors.js";
import { toLoggable } from "../json.js";

/**
 * The root of all warnings: something that is usually fine but may be a problem. Subclass it, with
 * fields if they help, and raise it with `warn`. Whoever runs the task decides how much it matters.
 */
export class TaskWarning extends SkytaskError {}

/** A warning that was raised, as plain data. `file` and `line` are those of the call to `warn`. */
export interface WarningRecord extends SourceLocation {
  /** The warning's class. */
  readonly className: string;
  /** The classes that it extends, nearest first, ending in `TaskWarning`. */
  readonly ancestors: readonly string[];
  /** The warning's message. */
  readonly message: string;
  /** The warning's own fields. Bigints are strings. */
  readonly fields: Readonly<Record<string, unknown>>;
  /** The full name of the task that raised it; empty outside any task. */
  readonly task: string;
  /** The data being processed, in a pipeline. */
  readonly dataId?: DataId;
}

/** Describes a warning in a form that can cross threads and be stored. */
export function recordWarning(
  warning: TaskWarning,
  context: Pick<WarningRecord, "task" | "dataId" | "file" | "line">,
): WarningRecord {
  if (!(warning instanceof TaskWarning)) {
    throw new SkytaskError('warn takes an instance of a TaskWarning subclass: warn(new MyWarning("…")).');
  }
  const lineage: string[] = [];
  for (let type = warning.constructor; type !== SkytaskError; type = Object.getPrototypeOf(type) as never) {
    lineage.push(type.name);
  }
  const fields = Object.fromEntries(Object.entries(warning).filter(([key]) => key !== "name"));
  return {
    className: lineage[0]!,
    ancestors: lineage.slice(1),
    message: warning.message,
    fields: toLoggable(fields) as Record<string, unknown>,
    ...context,
  };
}
