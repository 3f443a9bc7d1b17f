import { InputError, type SourceLocation } from "#core";

/** Where in a pipeline something was said. */
export interface Place {
  /** A file and line as `pipeline.yaml:12`, or `command line`. Absent for what code said. */
  readonly origin?: string | undefined;
  /** The task concerned. */
  readonly label?: string | undefined;
  /** The key concerned. */
  readonly key?: string | undefined;
}

export const lineOf = ({ file, line }: SourceLocation): string => `${file}:${line}`;

/** `pipeline.yaml:12: task "isr", key "gain": `, with the parts that are known. */
export function prefixOf({ origin, label, key }: Place): string {
  const subject = [label && `task "${label}"`, key && `key "${key}"`].filter(Boolean).join(", ");
  return [origin === "code" ? "" : origin, subject].map((part) => (part ? `${part}: ` : "")).join("");
}

/** A pipeline that cannot be used as it is written. */
export class PipelineError extends InputError {
  constructor(
    problem: string,
    /** Where the fault is. */
    readonly place: Place = {},
    options?: ErrorOptions,
  ) {
    super(prefixOf(place) + problem, options);
  }
}

/** A contract that the final configs break. */
export class ContractError extends PipelineError {}

/** Several datasets match a connection that is not `multiple`. */
export class ScalarError extends PipelineError {}

/** A quantum lacks a prerequisite input. */
export class MissingPrerequisiteError extends PipelineError {}
