import { setTimeout as sleep } from "node:timers/promises";
import { redactUrl, type Butler } from "#butler";
import { buildDigest, digestOf, messageOf, skytaskVersion, type Logger } from "#core";
import { isOutage } from "#database";
import type { Backend, Ending, RunnableTask, Terms } from "../backends/backend.js";
import { describeError, WorkerError } from "../errors.js";
import { patienceOf } from "../patience.js";
import { failureOf, type Outcome, type QuantumJob } from "../quantum/job.js";
import { pack } from "../quantum/wire.js";
import { precedentFinder } from "../scheduling/forecast.js";
import { Jobs, type Submission } from "./jobs.js";
import { QueueLink } from "./link.js";
import { CANCELLATION, type Order, type Receipt } from "./protocol.js";
import { Suspects } from "./suspects.js";

const CHECK_INTERVAL_MS = 1000;
/** BullMQ serves lower numbers first, and later tasks should go first. */
const LOWEST_PRIORITY = 1_000_000;
/** An NFS client may go on denying for a while that a new file exists. */
const LOOKS_FOR_OUTPUTS = 4;

const failure = (message: string): Outcome => failureOf(describeError(new WorkerError(message)));

/** What a run asks of the queue. */
export interface QueueSettings {
  readonly butler: Butler;
  readonly url: string;
  readonly logger: Logger;
  readonly force: boolean;
  readonly signal: AbortSignal | undefined;
}

/** Hands quanta to the workers of a BullMQ queue on PostgreSQL, and believes only the registry. */
export class QueueBackend implements Backend {
  /** Enough to keep thousands of cores busy, and few enough that chains of quanta finish in turn. */
  readonly capacity = 4096;
  readonly #version = skytaskVersion();
  readonly #jobs: Jobs;
  readonly #suspects: Suspects;
  readonly #precedents;
  readonly #watching: Promise<void>;
  /** Fires if the queue stays out of reach. */
  readonly #lost = new AbortController();
  #hasWorkers = true;
  #isWithdrawn = false;

  private constructor(
    private readonly link: QueueLink,
    private readonly settings: QueueSettings,
    private readonly closer: AbortController,
    private readonly lastCancellation: string | null,
  ) {
    this.#jobs = new Jobs(link);
    this.#suspects = new Suspects(link, settings.butler.datastore, settings.logger);
    this.#precedents = precedentFinder(settings.butler);
    this.#watching = this.#watch();
  }

  static async connect(settings: QueueSettings): Promise<QueueBackend> {
    const { butler, url, logger, signal } = settings;
    const closer = new AbortController();
    const isOver = AbortSignal.any(signal ? [signal, closer.signal] : [closer.signal]);
    const link = await QueueLink.open(butler, url, patienceOf(logger, isOver));
    const backend = new QueueBackend(
      link,
      settings,
      closer,
      await link.facts.getQueueMetaField(CANCELLATION),
    );
    await backend.#jobs.ready();
    return backend;
  }

  async run({ portable, rank }: RunnableTask, job: QuantumJob, terms: Terms): Promise<Ending> {
    const { timeout, retries, signal, report } = terms;
    const { force } = this.settings;
    const order: Order = { task: portable!, job, timeout, force };
    const ticket = { version: this.#version, build: buildDigest(), order: pack(order), run: job.run };
    const submission: Omit<Submission, "ticket"> = {
      // Equal work has an equal id, so a resumed run waits for its predecessor's jobs and does not repeat them.
      id: `q${digestOf([job.fingerprint, pack([portable!.warnings, timeout, retries, force && job.run])])}`,
      name: job.label,
      options: { attempts: retries + 1, priority: LOWEST_PRIORITY - rank },
      report,
      relayed: new Map(),
    };
    for (;;) {
      if (this.#isWithdrawn) return "withdrawn";
      const avoid = this.#suspects.of(job);
      const end = await this.#jobs.run({ ...submission, ticket: { ...ticket, avoid } }, signal);
      if (this.#lost.signal.aborted) throw this.#lost.signal.reason;
      if (end === "withdrawn") return end;
      if (typeof end === "object" && "givenUp" in end)
        return failure(`The queue gave up on this quantum: ${end.givenUp}. See the workers' logs.`);
      const ending = await (end === "gone" ? this.#afterLoss(job) : this.#afterReceipt(job, end.receipt));
      if (ending) return ending;
    }
  }

  withdraw(): Promise<void> {
    this.#isWithdrawn = true;
    return this.#jobs.withdraw();
  }

  async close(): Promise<void> {
    this.closer.abort();
    await this.#watching;
    await this.#jobs.close();
    await this.link.close();
  }

  /** What the registry holds of a job's success. A forced run takes none but its own. */
  async #recorded({ fingerprint, run }: QuantumJob, wasComputed: boolean): Promise<Ending | undefined> {
    const precedent = await this.#precedents.add(fingerprint);
    // A job that was delivered again, after its worker had recorded it, was still computed by this run.
    const isOwn = wasComputed || precedent?.datasets[0]?.ref.run === run;
    return precedent && (isOwn || !this.settings.force) ? { precedent, isOwn } : undefined;
  }

  /** Undefined, here and below, if the job is to be submitted again. */
  async #afterLoss(job: QuantumJob): Promise<Ending | undefined> {
    const recorded = await this.#recorded(job, false);
    if (recorded || (await this.link.facts.getQueueMetaField(CANCELLATION)) === this.lastCancellation)
      return recorded;
    void this.withdraw();
    return failure('The job was dropped by "skytask queue cancel". Run the same again to resume.');
  }

  async #afterReceipt(
    job: QuantumJob,
    { result, worker, run = job.run }: Receipt,
  ): Promise<Ending | undefined> {
    if (!("recorded" in result)) {
      // Another run's job had that run's inputs, which may have been pruned since.
      if (run !== job.run) return undefined;
      return (await this.#suspects.deservesAnotherWorker(job, result, worker)) ? undefined : result;
    }
    const { butler } = this.settings;
    for (let look = 1; look <= LOOKS_FOR_OUTPUTS; look++) {
      const recorded = await this.#recorded(job, result.recorded === "computed");
      if (recorded && result.recorded === "computed") await this.#suspects.noteSuccess(job, worker);
      // Without its row, it has been pruned, or forgotten by a forced run.
      if (recorded || !(await butler.lacksFilesOf(job.fingerprint))) return recorded;
      await sleep(look * 500);
    }
    const unseen: Outcome = {
      ...failure(
        `The worker ${worker} recorded outputs that cannot be seen from here. Give all machines the same repository folder.`,
      ),
      fault: "folder",
    };
    return (await this.#suspects.deservesAnotherWorker(job, unseen, worker)) ? undefined : unseen;
  }

  async #watch(): Promise<void> {
    const { signal } = this.closer;
    while (await sleep(CHECK_INTERVAL_MS, true, { signal }).catch(() => false)) {
      try {
        await this.#jobs.reconcile();
        await this.#lookForWorkers();
      } catch (error) {
        if (signal.aborted) return;
        this.settings.logger.warn(`The queue does not answer: ${messageOf(error)}`);
        if (!isOutage(error)) continue;
        this.#lost.abort(error);
        this.#jobs.abandon();
      }
    }
  }

  async #lookForWorkers(): Promise<void> {
    const { butler, url, logger } = this.settings;
    const hasWorkers = this.#jobs.count === 0 || (await this.link.workers()).length > 0;
    if (this.#hasWorkers && !hasWorkers) {
      const command = `skytask worker --queue ${redactUrl(url)} --repo ${butler.root}`;
      logger.warn(`Waiting for workers. Start one on each machine with: ${command}`);
    }
    this.#hasWorkers = hasWorkers;
  }
}
