import { availableParallelism } from "node:os";
import type { Butler } from "#butler";
import type { Logger } from "#core";
import type { ExecutionOptions } from "../types.js";
import type { Backend, RunnableTask } from "./backend.js";
import { InProcessBackend } from "./in-process.js";
import { ThreadBackend } from "./threads.js";

/** The work that is ready to start. */
export interface Backlog {
  readonly quanta: number;
  readonly inputBytes: number;
  /** How many quanta have been computed so far. */
  readonly computed: number;
  /** What those took in all. */
  readonly seconds: number;
}

// Starting a thread and loading the tasks into it takes about half a second.
const WORTHWHILE_SECONDS = 1.5;
const WORTHWHILE_BYTES = 16e6;
/** Below this, recording a quantum costs more than computing it, and threads would only wait. */
export const TRIVIAL_SECONDS = 0.005;
/** What the first quanta may spend on loading and compiling code, which says nothing about the rest. */
const WARM_UP_SECONDS = 0.2;

/** Decides where each quantum runs, and starts a back end only when one is needed. */
export class Dispatcher {
  readonly #local: Backend;
  #remote: Backend | undefined;

  constructor(
    private readonly butler: Butler,
    private readonly options: ExecutionOptions,
    private readonly logger: Logger,
  ) {
    const cores = Math.min(options.jobs ?? Infinity, availableParallelism());
    this.#local = new InProcessBackend(butler.datastore, () => (this.#remote ? 0 : cores - 1));
  }

  /** Connects to the queue, if there is one, so that a wrong URL fails before anything is changed. */
  async open(): Promise<void> {
    const { queue: url, force = false, signal } = this.options;
    if (url === undefined) return;
    const { QueueBackend } = await import("../queue/backend.js");
    this.#remote = await QueueBackend.connect({
      butler: this.butler,
      url,
      logger: this.logger,
      force,
      signal,
    });
  }

  backendFor(task: RunnableTask, backlog: Backlog): Backend {
    if (!task.portable) return this.#local;
    const { jobs = availableParallelism(), heapLimit } = this.options;
    if (!this.#remote && this.#needsThreads(jobs, backlog))
      this.#remote = new ThreadBackend(this.butler.root, jobs, heapLimit);
    return this.#remote ?? this.#local;
  }

  /** Takes back the quanta that are handed out but have not started. */
  async withdraw(): Promise<void> {
    await this.#remote?.withdraw?.();
  }

  async close(): Promise<void> {
    await this.#local.close();
    await this.#remote?.close();
  }

  #needsThreads(jobs: number, { quanta, inputBytes, computed, seconds }: Backlog): boolean {
    // Only a thread can be stopped whatever it is doing, or be given a heap of its own.
    if (this.options.timeout !== undefined || this.options.heapLimit !== undefined) return true;
    if (jobs === 1 || this.options.jobs !== undefined) return jobs > 1;
    const meanSeconds = (seconds - WARM_UP_SECONDS) / Math.max(computed, 1);
    const isSlow = meanSeconds > TRIVIAL_SECONDS && meanSeconds * quanta > WORTHWHILE_SECONDS;
    return quanta > 1 && (isSlow || inputBytes > WORTHWHILE_BYTES);
  }
}
