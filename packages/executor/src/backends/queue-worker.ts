import { availableParallelism, hostname } from "node:os";
import type { Job } from "bullmq";
import type { Butler } from "#butler";
import { buildDigest, childLogger, messageOf, rootLogger, skytaskVersion, type Logger } from "#core";
import { describeError, WorkerError } from "../errors.js";
import { failureOf, type QuantumMessage } from "../quantum/job.js";
import { pack, unpack } from "../quantum/wire.js";
import { recordOf } from "../scheduling/ledger.js";
import { retryNotice } from "./backend.js";
import { connected, queueOf, type Order, type Receipt, type Ticket } from "./queue-protocol.js";
import { ThreadBackend } from "./threads.js";

/** Options of {@link startWorker}. */
export interface WorkerOptions {
  /** The repository, whose registry must be on PostgreSQL. */
  readonly butler: Butler;
  /** The queue's PostgreSQL URL. Whoever can write to it can run code on this machine. */
  readonly queue: string;
  /** How many quanta run at once. By default, one for each core. */
  readonly jobs?: number | undefined;
  /** Seconds without a sign of life after which this worker's quanta go to others. Default 30. */
  readonly lockDuration?: number | undefined;
  /** The most JavaScript heap that each thread may use, in MB. */
  readonly heapLimit?: number | undefined;
  /** Told of each quantum. The tasks' own logs go to the submitter. */
  readonly logger?: Logger | undefined;
}

/** A worker that is taking quanta from a queue. */
export interface RunningWorker {
  /** Takes no more quanta, and resolves when those in hand are finished. */
  stop(): Promise<void>;
}

const FLUSH_INTERVAL_MS = 250;
/** A quantum that has outlived this many workers is taken to be what kills them. */
const MAX_LOST_WORKERS = 3;

function checkBuild({ version, build }: Ticket): void {
  if (build === buildDigest()) return;
  const describe = (release: string, digest: string): string => `${release} (build ${digest.slice(0, 8)})`;
  throw new WorkerError(
    `Refused: the worker on ${hostname()} has skytask ${describe(skytaskVersion(), buildDigest())}, ` +
      `but the run has ${describe(version, build)}. Install the same on every machine.`,
  );
}

class Processor {
  readonly #never = new AbortController().signal;

  constructor(
    private readonly butler: Butler,
    private readonly threads: ThreadBackend,
    private readonly logger: Logger,
  ) {}

  async process(queued: Job<Ticket>): Promise<{ receipt: string }> {
    const messages: QuantumMessage[] = [];
    let sending = Promise.resolve();
    const flush = (): void => {
      const batch = messages.splice(0);
      if (batch.length > 0)
        sending = sending.then(() => queued.updateProgress({ messages: pack(batch) })).catch(() => undefined);
    };
    const timer = setInterval(flush, FLUSH_INTERVAL_MS);
    const result = await this.#fulfil(queued.data, (message) => messages.push(message)).catch(
      (error: unknown) => {
        this.logger.error(messageOf(error));
        return failureOf(describeError(error));
      },
    );
    clearInterval(timer);

    const willRetry =
      "error" in result && result.error && queued.attemptsMade + 1 < (queued.opts.attempts ?? 1);
    if (willRetry) {
      messages.push(retryNotice(queued.name, result.error.message));
      flush();
    }
    await sending;
    if (willRetry) throw new WorkerError(result.error.message);
    return { receipt: pack({ result, messages } satisfies Receipt) };
  }

  async #fulfil(ticket: Ticket, report: (message: QuantumMessage) => void): Promise<Receipt["result"]> {
    checkBuild(ticket);
    const { task, job, timeout, force } = unpack(ticket.order) as Order;
    // The worker that had this job before may have died just after recording it.
    if (!force && (await this.butler.findQuanta([job.fingerprint])).size > 0) return { recorded: "found" };

    const log = childLogger(this.logger, { task: job.label, dataId: job.dataId });
    const outcome = await this.threads.run({ portable: task }, job, {
      timeout,
      retries: 0,
      report,
      signal: this.#never,
    });
    if (outcome.error) {
      log.error(`${outcome.error.name}: ${outcome.error.message}`);
      return outcome;
    }
    await this.butler.record(recordOf(job, outcome));
    log.info(`Done in ${outcome.wallTime.toFixed(2)} s.`);
    return { recorded: "computed" };
  }
}

/** Starts taking a repository's quanta from a queue. They run in threads, so that their locks stay alive. */
export async function startWorker(options: WorkerOptions): Promise<RunningWorker> {
  const {
    butler,
    queue: url,
    jobs = availableParallelism(),
    lockDuration = 30,
    heapLimit,
    logger = rootLogger,
  } = options;
  const { name, connection } = queueOf(butler, url);
  const { createPostgresBackend, Worker } = await import("bullmq");
  const threads = new ThreadBackend(butler.root, jobs, heapLimit);
  const processor = new Processor(butler, threads, logger);
  // Taken now, since the files may be replaced by another release while this process runs.
  buildDigest();

  const lockMs = Math.ceil(lockDuration * 1000);
  const settings = {
    connection,
    concurrency: jobs,
    lockDuration: lockMs,
    stalledInterval: lockMs,
    maxStalledCount: MAX_LOST_WORKERS,
    autorun: false,
  };
  const worker = new Worker(
    name,
    (queued: Job<Ticket>) => processor.process(queued),
    settings,
    createPostgresBackend,
  );
  worker.on("error", (error) => logger.warn(`The queue's connection failed: ${messageOf(error)}`));
  await connected(worker, url);
  const running = worker.run();
  return {
    async stop() {
      await worker.close();
      await running;
      await threads.close();
    },
  };
}
