import { availableParallelism } from "node:os";
import { MessageChannel, receiveMessageOnPort } from "node:worker_threads";
import type { Piscina } from "piscina";
import { Datastore, storageClasses } from "#butler";
import { builtInTasks, messageOf } from "#core";
import { describeError, QuantumTimeoutError, WorkerError } from "../errors.js";
import { failureOf, type Outcome, type QuantumJob, type QuantumMessage } from "../quantum/job.js";
import type { PortableTask } from "../quantum/portable-task.js";
import { pack, unpack } from "../quantum/wire.js";
import { withRetries, type Backend, type RunnableTask, type Terms } from "./backend.js";
import { Deadline } from "./deadline.js";
import type { ThreadReply, ThreadRequest } from "./thread-entry.js";

const IS_SOURCE = import.meta.url.endsWith(".ts");
const ENTRY = new URL(IS_SOURCE ? "./thread-entry.source.mjs" : "./thread-entry.js", import.meta.url).href;
const DEFAULT_HEAP_LIMIT = 4096;

function explainDeath(cause: unknown, heapLimit: number): WorkerError {
  const isOutOfMemory = (cause as NodeJS.ErrnoException).code === "ERR_WORKER_OUT_OF_MEMORY";
  const problem = isOutOfMemory
    ? `The task ran out of its ${heapLimit} MB of heap. Keep large data in typed arrays, or raise the heap limit.`
    : `The task's thread died: ${messageOf(cause)}. A task must not call process.exit or leave an error uncaught.`;
  return new WorkerError(problem, { cause });
}

/** Computes quanta in threads, so that a task that hangs or dies takes only its own quantum with it. */
export class ThreadBackend implements Backend {
  /**
   * One pool of one thread for each slot. A shared pool could give a quantum to a thread that the last
   * quantum's stray error is about to end.
   */
  readonly #idle: Piscina[] = [];
  readonly #running = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT));

  constructor(
    private readonly root: string,
    readonly capacity: number,
    private readonly heapLimit = DEFAULT_HEAP_LIMIT,
  ) {}

  async run({ portable }: Pick<RunnableTask, "portable">, job: QuantumJob, terms: Terms): Promise<Outcome> {
    Atomics.add(this.#running, 0, 1);
    try {
      return await withRetries(job, terms, () => this.#attempt(portable!, job, terms));
    } finally {
      Atomics.sub(this.#running, 0, 1);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.#idle.splice(0).map((pool) => pool.destroy()));
  }

  async #startThread(): Promise<Piscina> {
    const { Piscina } = await import("piscina");
    const pool = new Piscina({
      filename: ENTRY,
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: Infinity,
      atomics: "disabled",
      recordTiming: false,
      resourceLimits: { maxOldGenerationSizeMb: this.heapLimit },
      execArgv: IS_SOURCE ? ["--conditions=skytask-source"] : [],
    });
    // An error between quanta belongs to none of them; the pool just starts another thread.
    return pool.on("error", () => undefined);
  }

  async #attempt(task: PortableTask, job: QuantumJob, terms: Terms): Promise<Outcome> {
    for (;;) {
      const outcome = await this.#attemptIn(
        this.#idle.pop() ?? (await this.#startThread()),
        task,
        job,
        terms,
      );
      if (outcome) return outcome;
    }
  }

  /** Undefined if the thread held code that has changed since, and so has been ended. */
  async #attemptIn(
    pool: Piscina,
    task: PortableTask,
    job: QuantumJob,
    { timeout, report, signal }: Terms,
  ): Promise<Outcome | undefined> {
    const datastore = new Datastore(this.root);
    const sightings = await datastore.sightingsOf(Object.values(job.inputs).flat());
    const { port1: inbox, port2: port } = new MessageChannel();
    const request: ThreadRequest = {
      root: this.root,
      builtInTasks: builtInTasks(),
      storageModules: storageClasses.modules,
      task: pack(task),
      job: pack(job),
      sightings,
      port,
      cores: Math.min(this.capacity, availableParallelism()),
      running: this.#running,
    };
    const deadline = new Deadline(signal);
    // The clock starts when the task does, so that starting a thread is not held against it.
    const receive = (message: QuantumMessage | "started"): void =>
      message === "started" ? deadline.start(timeout) : report(message);
    inbox.on("message", receive);
    try {
      const reply = (await pool.run(request, {
        transferList: [port] as never,
        signal: deadline.signal,
      })) as ThreadReply | null;
      const outcome = reply ? (unpack(reply.outcome) as Outcome) : undefined;
      datastore.learn(reply?.sightings ?? []);
      // A thread remembers a module that failed to load, even once the fault is mended.
      if (outcome && !outcome.fault) this.#idle.push(pool);
      else await pool.destroy();
      return outcome;
    } catch (cause) {
      await pool.destroy();
      return failureOf(
        describeError(
          deadline.hasPassed ? new QuantumTimeoutError(timeout!) : explainDeath(cause, this.heapLimit),
        ),
      );
    } finally {
      // The result travels by another channel, and may have overtaken the last messages.
      for (let next; (next = receiveMessageOnPort(inbox));) receive(next.message as QuantumMessage);
      inbox.close();
      deadline.clear();
    }
  }
}
