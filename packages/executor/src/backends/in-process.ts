import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { isMainThread } from "node:worker_threads";
import { createContext, Script } from "node:vm";
import type { Datastore } from "#butler";
import type { AnyPipelineTask } from "#pipeline";
import { describeError, QuantumTimeoutError } from "../errors.js";
import { computeQuantum } from "../quantum/compute.js";
import { failureOf, type Outcome, type QuantumJob } from "../quantum/job.js";
import { withRetries, type Backend, type RunnableTask, type Terms } from "./backend.js";
import { Deadline } from "./deadline.js";

let trampoline: { script: Script; scope: { work?: () => unknown } } | undefined;

/**
 * A busy thread runs neither timers nor signal handlers, so a long synchronous `run` would outlast both its
 * timeout and Ctrl-C. Only a script's own watchdog can interrupt it.
 */
function makeInterruptible(task: AnyPipelineTask, timeout: number | undefined): void {
  const breakOnSigint = isMainThread && process.listenerCount("SIGINT") > 0;
  if (!breakOnSigint && timeout === undefined) return;
  const { script, scope } = (trampoline ??= { script: new Script("work()"), scope: createContext() });
  const run = task.run.bind(task) as (...args: unknown[]) => unknown;
  task.run = (...args: unknown[]): unknown => {
    scope.work = () => run(...args);
    try {
      return script.runInContext(scope, {
        breakOnSigint,
        displayErrors: false,
        timeout: timeout && Math.ceil(timeout * 1000),
      });
    } catch (error) {
      const { code } = Object(error) as NodeJS.ErrnoException;
      if (code === "ERR_SCRIPT_EXECUTION_INTERRUPTED") process.emit("SIGINT", "SIGINT");
      throw code === "ERR_SCRIPT_EXECUTION_TIMEOUT" ? new QuantumTimeoutError(timeout!) : error;
    } finally {
      scope.work = undefined;
    }
  };
}

/** Computes quanta one at a time, in the executor's own thread. */
export class InProcessBackend implements Backend {
  readonly capacity = 1;

  constructor(private readonly datastore: Datastore) {}

  run({ node }: RunnableTask, job: QuantumJob, terms: Terms): Promise<Outcome> {
    const { report, timeout, signal } = terms;
    const prepare = (task: AnyPipelineTask): void => makeInterruptible(task, timeout);
    return withRetries(job, terms, async () => {
      // Lets signals and the progress bar through, which an unbroken chain of promises would starve.
      await setImmediate();
      signal.throwIfAborted();
      const deadline = new Deadline(signal);
      deadline.start(timeout);
      // An asynchronous task cannot be stopped, only abandoned.
      const abandoned = once(deadline.signal, "abort").then(() =>
        failureOf(describeError(new QuantumTimeoutError(timeout ?? 0))),
      );
      const outcome = await Promise.race([
        abandoned,
        computeQuantum(node, job, { datastore: this.datastore, report, prepare }),
      ]);
      deadline.clear();
      return outcome;
    });
  }

  close(): Promise<void> {
    return Promise.resolve();
  }
}
