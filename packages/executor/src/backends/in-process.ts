import { once } from "node:events";
import { setImmediate } from "node:timers/promises";
import { isMainThread } from "node:worker_threads";
import { createContext, Script } from "node:vm";
import type { Datastore } from "#butler";
import { countSpareCoresWith, messageOf } from "#core";
import type { AnyPipelineTask, TaskNode } from "#pipeline";
import { describeError, QuantumTimeoutError } from "../errors.js";
import { computeQuantum } from "../quantum/compute.js";
import { dropOffers } from "../quantum/handover.js";
import { failureOf, type Outcome, type QuantumJob } from "../quantum/job.js";
import { withRetries, type Backend, type RunnableTask, type Terms } from "./backend.js";
import { Deadline } from "./deadline.js";
import { owningRejections, watchRejections } from "./stray-rejections.js";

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
  #unwatch: (() => void) | undefined;

  /** `spareCores` tells how many a quantum may use beside its own. */
  constructor(
    private readonly datastore: Datastore,
    private readonly spareCores: () => number,
  ) {}

  run({ node }: RunnableTask, job: QuantumJob, terms: Terms): Promise<Outcome> {
    const { timeout, signal } = terms;
    this.#unwatch ??= watchRejections();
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
      const undo = countSpareCoresWith(this.spareCores);
      const outcome = await Promise.race([abandoned, this.#compute(node, job, terms)]).finally(undo);
      deadline.clear();
      return outcome;
    });
  }

  close(): Promise<void> {
    this.#unwatch?.();
    dropOffers();
    return Promise.resolve();
  }

  /** A promise that the task leaves rejected fails its quantum, as it does in a thread. */
  async #compute(node: TaskNode, job: QuantumJob, { report, timeout }: Terms): Promise<Outcome> {
    const { datastore } = this;
    const prepare = (task: AnyPipelineTask): void => makeInterruptible(task, timeout);
    const strays: unknown[] = [];
    let hear = (reason: unknown): void => void strays.push(reason);
    const outcome = await owningRejections(
      (reason) => hear(reason),
      () => computeQuantum(node, job, { datastore, report, prepare }),
    );
    // Node tells of rejections between turns.
    await setImmediate();
    hear = (reason) => {
      const msg = `A promise of this quantum was rejected after it had ended: ${messageOf(reason)}`;
      report({ kind: "log", event: { level: 40, time: Date.now(), task: job.label, msg } });
    };
    if (strays.length === 0 || outcome.error) return outcome;
    await datastore.discard(outcome.datasets);
    const error = describeError(strays[0]);
    return failureOf({ ...error, message: `${error.message} (in a promise that the task did not await)` });
  }
}
