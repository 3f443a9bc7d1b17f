import { createPostgresBackend, Queue, QueueEvents } from "bullmq";
import { redactUrl, type Butler } from "#butler";
import { buildDigest, digestOf, messageOf, skytaskVersion, type Logger } from "#core";
import { describeError, WorkerError } from "../errors.js";
import { failureOf, type QuantumJob, type QuantumMessage } from "../quantum/job.js";
import { pack, unpack } from "../quantum/wire.js";
import type { Backend, RunnableTask, Terms } from "./backend.js";
import { connected, queueOf, type Order, type Receipt, type Ticket } from "./queue-protocol.js";

/** A job on the queue that this run is waiting for. */
interface Pending {
  readonly submit: () => Promise<unknown>;
  readonly report: Terms["report"];
  readonly settle: (result: Receipt["result"]) => void;
  /** How many checks in a row have not found it. */
  misses: number;
}

const CHECK_INTERVAL_MS = 1000;
/** Jobs are looked for, in case news of their end was lost, once in this many checks. */
const CHECKS_PER_AUDIT = 10;
/** BullMQ serves lower numbers first, and later tasks should go first. */
const LOWEST_PRIORITY = 1_000_000;

// The types that BullMQ gives its PostgreSQL clients have no names.
/* eslint-disable @typescript-eslint/explicit-function-return-type */
const openQueue = (name: string, connection: { connectionString: string }) =>
  new Queue(name, { connection }, createPostgresBackend);
const openEvents = (name: string, connection: { connectionString: string }) =>
  new QueueEvents(name, { connection }, createPostgresBackend);
/* eslint-enable @typescript-eslint/explicit-function-return-type */

/** Hands quanta to the workers of a BullMQ queue on PostgreSQL. */
export class QueueBackend implements Backend {
  /** Enough to keep thousands of cores busy, and few enough that chains of quanta finish in turn. */
  readonly capacity = 4096;
  readonly #pending = new Map<string, Pending>();
  readonly #version = skytaskVersion();
  #timer: NodeJS.Timeout | undefined;
  #checks = 0;
  #hasWorkers = true;

  private constructor(
    private readonly queue: ReturnType<typeof openQueue>,
    private readonly events: ReturnType<typeof openEvents>,
    private readonly settings: {
      readonly logger: Logger;
      readonly force: boolean;
      readonly workerCommand: string;
    },
  ) {
    events.on("progress", ({ jobId, data }) =>
      this.#relay(jobId, unpack((data as { messages: string }).messages) as QuantumMessage[]),
    );
    events.on("completed", ({ jobId, returnvalue }) => {
      const { result, messages } = unpack((returnvalue as unknown as { receipt: string }).receipt) as Receipt;
      this.#relay(jobId, messages);
      this.#pending.get(jobId)?.settle(result);
    });
    events.on("failed", ({ jobId, failedReason }) => {
      const error = new WorkerError(
        `The queue gave up on this quantum: ${failedReason}. See the workers' logs.`,
      );
      this.#pending.get(jobId)?.settle(failureOf(describeError(error)));
    });
    this.#scheduleCheck();
  }

  static async connect(butler: Butler, url: string, logger: Logger, force: boolean): Promise<QueueBackend> {
    const { name, connection } = queueOf(butler, url);
    const note = (error: Error): void => logger.verbose(`The queue's connection failed: ${messageOf(error)}`);
    const queue = await connected(openQueue(name, connection).on("error", note), url);
    const events = await connected(openEvents(name, connection).on("error", note), url);
    const workerCommand = `skytask worker --queue ${redactUrl(url)} --repo ${butler.root}`;
    return new QueueBackend(queue, events, { logger, force, workerCommand });
  }

  async run(
    { portable, rank }: RunnableTask,
    job: QuantumJob,
    { timeout, retries, signal, report }: Terms,
  ): Promise<Receipt["result"]> {
    const { force } = this.settings;
    const order: Order = { task: portable!, job, timeout, force };
    const ticket: Ticket = { version: this.#version, build: buildDigest(), order: pack(order) };
    // Equal work has an equal id, so a resumed run waits for its predecessor's jobs and does not repeat them.
    const jobId = `q${digestOf([job.fingerprint, pack([portable!.warnings, timeout, retries, force && job.run])])}`;
    const options = {
      jobId,
      attempts: retries + 1,
      priority: LOWEST_PRIORITY - rank,
      removeOnComplete: true,
      removeOnFail: true,
    };
    const submit = (): Promise<unknown> => this.queue.add(job.label, ticket, options);

    signal.throwIfAborted();
    let stop = (): void => undefined;
    try {
      return await new Promise<Receipt["result"]>((settle, reject) => {
        // A job that a worker has already taken cannot be removed; that worker records it for the next run.
        stop = () =>
          void this.queue
            .remove(jobId)
            .catch(() => 0)
            .then(() => reject(signal.reason as Error));
        signal.addEventListener("abort", stop);
        this.#pending.set(jobId, { submit, report, settle, misses: 0 });
        submit().catch(reject);
      });
    } finally {
      this.#pending.delete(jobId);
      signal.removeEventListener("abort", stop);
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    await Promise.all([this.events.close(), this.queue.close()]);
  }

  #relay(jobId: string, messages: readonly QuantumMessage[]): void {
    for (const message of messages) this.#pending.get(jobId)?.report(message);
  }

  #scheduleCheck(): void {
    this.#timer = setTimeout(() => {
      void this.#check()
        .catch(
          (error: unknown) =>
            this.#timer && this.settings.logger.warn(`The queue does not answer: ${messageOf(error)}`),
        )
        .then(() => this.#timer && this.#scheduleCheck());
    }, CHECK_INTERVAL_MS);
  }

  async #check(): Promise<void> {
    const hasWorkers = this.#pending.size === 0 || (await this.queue.getWorkersCount()) > 0;
    if (this.#hasWorkers && !hasWorkers) {
      this.settings.logger.warn(
        `Waiting for workers. Start one on each machine with: ${this.settings.workerCommand}`,
      );
    }
    this.#hasWorkers = hasWorkers;
    if (++this.#checks % CHECKS_PER_AUDIT !== 0) return;
    for (const [jobId, pending] of this.#pending) {
      pending.misses = (await this.queue.getJobState(jobId)) === "unknown" ? pending.misses + 1 : 0;
      if (pending.misses > 1) await pending.submit();
    }
  }
}
