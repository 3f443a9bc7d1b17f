import { setTimeout as sleep } from "node:timers/promises";
import { createPostgresBackend, QueueEvents, type JobsOptions } from "bullmq";
import { Batcher } from "../batcher.js";
import type { QuantumMessage } from "../quantum/job.js";
import { unpack } from "../quantum/wire.js";
import type { QueueLink } from "./link.js";
import type { Dispatch, Receipt, Ticket } from "./protocol.js";

/** How a job left the queue: with a receipt, given up by the queue, taken back by us, or without a trace. */
export type JobEnd = { readonly receipt: Receipt } | { readonly givenUp: string } | "withdrawn" | "gone";

/** A job to submit. */
export interface Submission {
  readonly id: string;
  readonly name: string;
  readonly ticket: Ticket;
  readonly options: JobsOptions;
  readonly report: (message: QuantumMessage) => void;
  /** Carried from one submission of a quantum to the next: how many messages of each attempt have been passed on. */
  readonly relayed: Map<string, number>;
}

interface Pending extends Submission {
  readonly settle: (end: JobEnd) => void;
  /** Resolves when the queue has the job, or has refused it. */
  readonly adding: Promise<unknown>;
  isQueued: boolean;
}

/** A finished job stays until its submitter has seen it. This is for those whose submitter has died. */
const KEPT = { age: 3600 };
/** An attempt whose receipt has been acted on. */
const SETTLED = Infinity;
/** Adding in bulk makes temporary tables, which cost as much as adding this many jobs one by one. */
const FEWEST_IN_BULK = 12;
/** BullMQ reads at most so many events at once. */
const FULL_READ = 100;
/** A busy queue may never run out of events. */
const MOST_EVENTS = 2000;
const LONGEST_PAUSE_MS = 400;

const receiptIn = (returned: unknown): Receipt =>
  unpack((returned as { receipt: string }).receipt) as Receipt;

/** Makes a backend that pauses between reads, and then gives all the events so far at once. */
const pacedBackend =
  (pauseMs: () => number): typeof createPostgresBackend =>
  (...settings) => {
    const backend = createPostgresBackend(...settings);
    const readEvents = backend.readEvents.bind(backend);
    let shouldPause = false;
    backend.readEvents = async (cursor, timeout) => {
      if (shouldPause) await sleep(pauseMs());
      const read = await readEvents(cursor, timeout);
      const events = read?.[0]?.[1] ?? [];
      for (let last = events.length; last === FULL_READ && events.length < MOST_EVENTS;) {
        const more = (await readEvents(events.at(-1)![0], 1))?.[0]?.[1] ?? [];
        events.push(...more);
        last = more.length;
      }
      shouldPause = events.length > 0 && events.length < MOST_EVENTS;
      return read;
    };
    return backend;
  };

/** Submits jobs and learns of their ends. Events are only hints: `reconcile` finds whatever they miss. */
export class Jobs {
  readonly #pending = new Map<string, Pending>();
  readonly #additions = new Batcher<Submission>((submissions) => this.#add(submissions));
  readonly #removals = new Batcher<string, boolean>(async (ids) => {
    const removed = await this.link.remove(ids);
    return (id) => removed.has(id);
  });
  readonly #events;

  constructor(private readonly link: QueueLink) {
    const backend = pacedBackend(() => this.#pauseMs);
    this.#events = new QueueEvents(link.name, { connection: link.connection }, backend)
      .on("error", () => undefined)
      .on("progress", ({ jobId, data }) =>
        this.#relay(jobId, unpack((data as { dispatch: string }).dispatch) as Dispatch),
      )
      .on("completed", ({ jobId, returnvalue }) => this.#receive(jobId, receiptIn(returnvalue)));
  }

  get count(): number {
    return this.#pending.size;
  }

  /**
   * Jobs that are heard of together share every later round trip. The more are pending, the longer the workers
   * have something to do meanwhile.
   */
  get #pauseMs(): number {
    return Math.min(this.count, LONGEST_PAUSE_MS);
  }

  async ready(): Promise<void> {
    await this.#events.waitUntilReady();
  }

  /** Adds a job, unless one with its id is there already, and waits for its end. */
  async run(submission: Submission, signal: AbortSignal): Promise<JobEnd> {
    const { id } = submission;
    signal.throwIfAborted();
    let stop = (): void => undefined;
    try {
      return await new Promise<JobEnd>((settle, reject) => {
        const adding = this.#additions.add(submission).then(() => (pending.isQueued = true), reject);
        const pending: Pending = { ...submission, settle, adding, isQueued: false };
        stop = () => reject(signal.reason as Error);
        signal.addEventListener("abort", stop);
        this.#pending.set(id, pending);
      });
    } finally {
      const adding = this.#pending.get(id)?.adding;
      this.#pending.delete(id);
      signal.removeEventListener("abort", stop);
      await adding;
      // A job that a worker has in hand cannot be removed; that worker records it for the next run.
      await this.#removals.add(id).catch(() => false);
    }
  }

  /** Takes back the jobs that no worker has in hand. */
  async withdraw(): Promise<void> {
    await Promise.all(
      Array.from(this.#pending, async ([id, { adding, settle }]) => {
        await adding;
        if (await this.#removals.add(id).catch(() => false)) settle("withdrawn");
      }),
    );
  }

  /** Stops waiting for any. */
  abandon(): void {
    for (const { settle } of this.#pending.values()) settle("gone");
  }

  /** Settles each job that the queue itself shows to have ended. */
  async reconcile(): Promise<void> {
    const { queue } = this.link;
    const queued = [...this.#pending.values()].filter(({ isQueued }) => isQueued);
    if (queued.length === 0) return;
    const unfinished = new Set(await this.link.jobIds("prioritized", "waiting", "delayed", "active"));
    // Most that have ended are about to be heard of.
    await sleep(this.#pauseMs);
    for (const pending of queued) {
      const isAwaited = (): boolean => this.#pending.get(pending.id) === pending;
      if (unfinished.has(pending.id) || !isAwaited()) continue;
      const job = await queue.getJob(pending.id);
      if (!isAwaited()) continue;
      if (!job) pending.settle("gone");
      else if (job.returnvalue) {
        this.#receive(pending.id, receiptIn(job.returnvalue));
        // If that receipt has been acted on, the job is merely in the way of its successor.
        pending.settle("gone");
      } else if (await job.isFailed())
        pending.settle(job.data.run === pending.ticket.run ? { givenUp: job.failedReason } : "gone");
    }
  }

  close(): Promise<void> {
    return this.#events.close();
  }

  async #add(submissions: readonly Submission[]): Promise<void> {
    const { queue } = this.link;
    const jobs = submissions
      .filter(({ id }) => this.#pending.has(id))
      .map(({ id, name, ticket, options }) => ({
        name,
        data: ticket,
        opts: { ...options, jobId: id, removeOnComplete: KEPT, removeOnFail: KEPT },
      }));
    if (jobs.length >= FEWEST_IN_BULK) await queue.addBulk(jobs);
    else for (const { name, data, opts } of jobs) await queue.add(name, data, opts);
  }

  #receive(id: string, receipt: Receipt): void {
    const pending = this.#pending.get(id);
    if (!pending || pending.relayed.get(receipt.attempt) === SETTLED) return;
    this.#relay(id, receipt);
    pending.relayed.set(receipt.attempt, SETTLED);
    pending.settle({ receipt });
  }

  /** Passes on the messages that come next. After a gap, the rest wait for the receipt. */
  #relay(id: string, { attempt, start, messages }: Dispatch): void {
    const pending = this.#pending.get(id);
    const count = pending?.relayed.get(attempt) ?? 0;
    if (!pending || start > count || start + messages.length <= count) return;
    pending.relayed.set(attempt, start + messages.length);
    for (const message of messages.slice(count - start)) pending.report(message);
  }
}
