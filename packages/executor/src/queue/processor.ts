import { randomUUID } from "node:crypto";
import { hostname } from "node:os";
import { DelayedError, type Job } from "bullmq";
import { Butler, MissingCollectionError } from "#butler";
import { buildDigest, childLogger, skytaskVersion, type Logger } from "#core";
import { withPatience, type Patience } from "#database";
import { retryNotice } from "../backends/backend.js";
import type { ThreadBackend } from "../backends/threads.js";
import { describeError, WorkerError } from "../errors.js";
import { failureOf, type Fault, type Outcome, type QuantumMessage } from "../quantum/job.js";
import { pack, unpack } from "../quantum/wire.js";
import { recordOf } from "../scheduling/ledger.js";
import type { QueueLink } from "./link.js";
import type { Dispatch, Order, Receipt, Ticket } from "./protocol.js";

const FLUSH_INTERVAL_MS = 250;
const HAND_BACK_MS = 200;

/** What a worker has to work with. */
export interface Workshop {
  readonly name: string;
  readonly butler: Butler;
  readonly link: QueueLink;
  readonly threads: ThreadBackend;
  readonly logger: Logger;
  readonly patience: Patience;
}

const refusal = (fault: Fault, message: string): Outcome => ({
  ...failureOf(describeError(new WorkerError(message))),
  fault,
});

/** Does the jobs that a worker takes. */
export class Processor {
  /** How many it has in hand. */
  count = 0;
  readonly #never = new AbortController().signal;
  #registryTurn: Promise<unknown> = Promise.resolve();

  constructor(private readonly shop: Workshop) {}

  async process(queued: Job<Ticket>): Promise<{ receipt: string }> {
    if (await this.#isForOthers(queued.data)) {
      await queued.moveToDelayed(Date.now() + HAND_BACK_MS, queued.token);
      throw new DelayedError();
    }
    this.count++;
    return this.#attempt(queued).finally(() => this.count--);
  }

  async #isForOthers({ avoid = [] }: Ticket): Promise<boolean> {
    const { name, link } = this.shop;
    return avoid.includes(name) && (await link.workers()).some((other) => !avoid.includes(other));
  }

  async #attempt(queued: Job<Ticket>): Promise<{ receipt: string }> {
    const attempt = randomUUID();
    const messages: QuantumMessage[] = [];
    let sent = 0;
    let sending = Promise.resolve();
    const flush = (): void => {
      if (sent === messages.length) return;
      const dispatch = pack({ attempt, start: sent, messages: messages.slice(sent) } satisfies Dispatch);
      sent = messages.length;
      sending = sending.then(() => queued.updateProgress({ dispatch })).catch(() => undefined);
    };
    const timer = setInterval(flush, FLUSH_INTERVAL_MS);
    const result = await this.#fulfil(queued.data, (message) => messages.push(message)).catch(
      (error: unknown): Outcome => ({ ...failureOf(describeError(error)), fault: "machine" }),
    );
    clearInterval(timer);

    const error = "recorded" in result ? undefined : result.error;
    if (error)
      childLogger(this.shop.logger, { task: queued.name }).error("%s: %s", error.name, error.message);
    const willRetry = error && queued.attemptsMade + 1 < (queued.opts.attempts ?? 1);
    if (willRetry) {
      messages.push(retryNotice(queued.name, error.message));
      flush();
    }
    await sending;
    if (willRetry) throw new WorkerError(error.message);
    const receipt: Receipt = {
      attempt,
      start: 0,
      messages,
      result,
      worker: this.shop.name,
      run: queued.data.run,
    };
    return { receipt: pack(receipt) };
  }

  #refuse({ version, build }: Ticket): Outcome | undefined {
    const { root } = this.shop.butler;
    if (build !== buildDigest()) {
      const describe = (release: string, digest: string): string =>
        `${release} (build ${digest.slice(0, 8)})`;
      return refusal(
        "machine",
        `Refused: the worker on ${hostname()} has skytask ${describe(skytaskVersion(), buildDigest())}, ` +
          `but the run has ${describe(version, build)}. Install the same on every machine.`,
      );
    }
    // Writing would make the folder anew, on whatever disk lies beneath a lost mount.
    if (Butler.exists(root)) return undefined;
    return refusal("folder", `The repository ${root} is no longer there on ${hostname()}. Mount it again.`);
  }

  async #fulfil(ticket: Ticket, report: (message: QuantumMessage) => void): Promise<Receipt["result"]> {
    const { butler, threads, logger } = this.shop;
    const refused = this.#refuse(ticket);
    if (refused) return refused;
    const { task, job, timeout, force } = unpack(ticket.order) as Order;
    // The worker that had this job before may have died just after recording it.
    if (!force && (await this.#inRegistry(() => butler.findQuanta([job.fingerprint]))).size > 0)
      return { recorded: "found" };

    const outcome = await threads.run({ portable: task }, job, {
      timeout,
      retries: 0,
      report,
      signal: this.#never,
    });
    if (outcome.error) return outcome;
    await this.#inRegistry(async () => {
      const recording = recordOf(job, outcome);
      try {
        await butler.record(recording);
      } catch (error) {
        // If its submitter has died, the run may have been pruned.
        if (!(error instanceof MissingCollectionError)) throw error;
        await butler.registerCollection(job.run, "RUN", { disposable: true });
        await butler.record(recording);
      }
    });
    childLogger(logger, { task: job.label, dataId: job.dataId }).info(
      `Done in ${outcome.wallTime.toFixed(2)} s.`,
    );
    return { recorded: "computed" };
  }

  /** One call at a time, so that the butler never opens a second connection. */
  #inRegistry<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#registryTurn.then(() => withPatience(this.shop.patience, work));
    this.#registryTurn = result.catch(() => undefined);
    return result;
  }
}
