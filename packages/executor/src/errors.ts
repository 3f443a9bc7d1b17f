import { InputError, messageOf, SkytaskError, TaskWarning } from "#core";
import type { QuantumError, RunSummary } from "./types.js";

/** No task of a pipeline has anything to work on. The message says what left it so. */
export class EmptyGraphError extends InputError {
  constructor(
    /** By the label of each task that is not merely waiting for another. */
    readonly explanations: ReadonlyMap<string, string>,
  ) {
    const reasons = [...explanations].map(([label, reason]) => `\n  ${label}: ${reason}`).join("");
    super(`There is nothing to run.${reasons || " The pipeline has no tasks."}`);
  }
}

/** A run was stopped through its signal. */
export class RunAbortedError extends SkytaskError {
  /** As for any aborted operation in Node. */
  readonly code = "ABORT_ERR";

  constructor(
    /** Of the quanta that had ended. */
    readonly summary: RunSummary,
  ) {
    super("The run was stopped. Finished work is kept: run the same again to resume.");
  }
}

/** A quantum ran past its timeout. */
export class QuantumTimeoutError extends SkytaskError {
  constructor(seconds: number) {
    super(`The quantum was stopped after ${seconds} s. Raise the timeout if it needs longer.`);
  }
}

/** A thread or worker cannot run a quantum, or died while running it. */
export class WorkerError extends SkytaskError {}

/** A `partial` connection lacks datasets because their producers failed. */
export class PartialInputsWarning extends TaskWarning {}

/** Anything thrown, as plain data. */
export function describeError(error: unknown): QuantumError {
  if (!(error instanceof Error)) return { name: "Error", message: messageOf(error) };
  const { name, message, stack } = error;
  return { name, message, stack: error instanceof SkytaskError ? undefined : stack };
}
