import { setMaxListeners } from "node:events";
import type { Butler, StoredDataset } from "#butler";
import { actionFor, type LogLevel } from "#core";
import type { Plan, PlannedQuantum, TaskNode } from "#pipeline";
import type { Backend, RecordedElsewhere, RunnableTask } from "../backends/backend.js";
import type { Dispatcher } from "../backends/dispatcher.js";
import type { QuantumJob, QuantumNotes } from "../quantum/job.js";
import type { ExecutionOptions, QuantumError, QuantumResult, QuantumStatus } from "../types.js";
import { Dependencies, producersOf, type Supply } from "./dependencies.js";
import type { Fingerprints } from "./fingerprints.js";
import { findPrecedents, forecast, type Precedent } from "./forecast.js";
import type { Ledger } from "./ledger.js";
import type { Reporter } from "./reporter.js";

/** The parts of one run. */
export interface RunParts {
  readonly plan: Plan;
  readonly tasks: ReadonlyMap<TaskNode, RunnableTask>;
  readonly butler: Butler;
  readonly fingerprints: Fingerprints;
  readonly ledger: Ledger;
  readonly dispatcher: Dispatcher;
  readonly reporter: Reporter;
  readonly options: ExecutionOptions;
  readonly logLevel: LogLevel;
}

/** A task's quanta that are free to start, first in, first out. */
interface Lane {
  readonly task: RunnableTask;
  readonly waiting: PlannedQuantum[];
  next: number;
}

const NOTHING: QuantumNotes = { noWork: false, wallTime: 0, warnings: [] };

const UNSEEN_OUTPUTS: QuantumError = {
  name: "WorkerError",
  message:
    "A worker recorded outputs that cannot be seen from here. Give all machines the same repository folder.",
};

const sizeOf = ({ inputs }: Supply): number =>
  Object.values(inputs)
    .flat()
    .reduce((sum, { size }) => sum + size, 0);

/** Releases each quantum when its producers have ended, and sees it reused, computed or blocked. */
export class Scheduler {
  readonly results = new Map<PlannedQuantum, QuantumResult>();

  readonly #dependencies: Dependencies;
  /** Later tasks first, so that one image's chain finishes before many others start. */
  readonly #lanes: Map<TaskNode, Lane>;
  readonly #busy = new Map<Backend, number>();
  readonly #backlog = { quanta: 0, inputBytes: 0, computed: 0, seconds: 0 };
  readonly #stopper = new AbortController();
  #reusable = new Map<PlannedQuantum, Precedent>();
  #running = 0;
  #hasFailure = false;
  #breakdown: { error: unknown } | undefined;
  #wake = (): void => undefined;

  constructor(private readonly parts: RunParts) {
    this.#dependencies = new Dependencies(parts.plan);
    this.#lanes = new Map(
      [...parts.tasks].reverse().map(([node, task]) => [node, { task, waiting: [], next: 0 }]),
    );
    setMaxListeners(0, this.#stopper.signal);
  }

  /** Resolves when all quanta have ended or the signal has fired. Rejects if the repository cannot be written. */
  async run(): Promise<void> {
    const { plan, options } = this.parts;
    const stop = (): void => this.#stopper.abort();
    if (options.signal?.aborted) return;
    options.signal?.addEventListener("abort", stop);
    try {
      await this.#begin();
      this.#fill();
      while (this.#running > 0) {
        await new Promise<void>((wake) => (this.#wake = wake));
        this.#fill();
      }
    } finally {
      options.signal?.removeEventListener("abort", stop);
    }
    if (this.#breakdown) throw this.#breakdown.error;
    if (this.#stopper.signal.aborted) return;
    for (const quantum of [...plan.quanta.values()].flat())
      if (!this.results.has(quantum)) this.#note(quantum, "blocked");
  }

  /** Settles at once every quantum that is reused along with all before it, and queues the first of the rest. */
  async #begin(): Promise<void> {
    const { plan, butler, fingerprints, ledger, options } = this.parts;
    if (!options.force) this.#reusable = await forecast(plan, fingerprints, butler);
    const settled = new Map<PlannedQuantum, Precedent>();
    const pending: PlannedQuantum[] = [];
    for (const quantum of [...plan.quanta.values()].flat()) {
      const precedent = this.#reusable.get(quantum);
      const isSettled =
        precedent &&
        !this.#refusal(quantum, precedent) &&
        [...producersOf(quantum)].every((each) => settled.has(each));
      if (isSettled) settled.set(quantum, precedent);
      else pending.push(quantum);
    }
    const reused = [...settled.values()].flatMap(({ datasets }) => datasets);
    for (const [planned, stored] of await ledger.open(fingerprints, reused, pending))
      this.#dependencies.provide(planned, stored);
    for (const [quantum, precedent] of settled) {
      this.#replay(quantum, precedent);
      this.#note(quantum, "reused", precedent, precedent.datasets);
      this.#dependencies.end(quantum, precedent.datasets);
    }
    this.#release(pending.filter((quantum) => this.#dependencies.isFree(quantum)));
  }

  #release(quanta: readonly PlannedQuantum[]): void {
    for (const quantum of quanta) {
      const supply = this.#dependencies.supplyOf(quantum);
      if (supply.isBlocked) this.#end(quantum, "blocked");
      else {
        this.#lanes.get(quantum.task)!.waiting.push(quantum);
        this.#backlog.quanta++;
        this.#backlog.inputBytes += sizeOf(supply);
      }
    }
  }

  /** Starts quanta until every back end is full. */
  #fill(): void {
    const { dispatcher, options } = this.parts;
    if (this.#stopper.signal.aborted || (options.failFast && this.#hasFailure)) return;
    for (const lane of this.#lanes.values()) {
      while (lane.next < lane.waiting.length) {
        const backend = dispatcher.backendFor(lane.task, this.#backlog);
        if ((this.#busy.get(backend) ?? 0) >= backend.capacity) break;
        void this.#occupy(backend, lane.waiting[lane.next++]!);
      }
    }
  }

  async #occupy(backend: Backend, quantum: PlannedQuantum): Promise<void> {
    const supply = this.#dependencies.supplyOf(quantum);
    this.#backlog.quanta--;
    this.#backlog.inputBytes -= sizeOf(supply);
    this.#busy.set(backend, (this.#busy.get(backend) ?? 0) + 1);
    this.#running++;
    try {
      await this.#process(quantum, supply, backend);
    } catch (error) {
      if (!this.#stopper.signal.aborted) this.#breakdown = { error };
      this.#stopper.abort();
    }
    this.#busy.set(backend, this.#busy.get(backend)! - 1);
    this.#running--;
    this.#wake();
  }

  async #process(quantum: PlannedQuantum, { inputs, failedInputs }: Supply, backend: Backend): Promise<void> {
    const { plan, tasks, butler, fingerprints, ledger, reporter, options, logLevel } = this.parts;
    const fingerprint = fingerprints.take(quantum, this.#dependencies.exists, failedInputs);
    const lookUp = async (): Promise<Precedent | undefined> =>
      (await findPrecedents(butler, [fingerprint])).get(fingerprint);
    const foreseen = this.#reusable.get(quantum);
    // The forecast may have missed: a producer left an output unwritten, or another run has done this meanwhile.
    const precedent =
      foreseen?.fingerprint === fingerprint ? foreseen : options.force ? undefined : await lookUp();
    if (precedent) return this.#reuse(quantum, precedent);

    const event = { label: quantum.task.label, dataId: quantum.dataId };
    const records = [...plan.records.of(quantum)];
    const job: QuantumJob = {
      ...event,
      fingerprint,
      run: plan.run,
      inputs,
      outputs: ledger.predictedRefs(quantum),
      records,
      failedInputs,
      logLevel,
    };
    reporter.started(event);
    const outcome = await backend.run(tasks.get(quantum.task)!, job, {
      timeout: options.timeout,
      retries: options.retries ?? 0,
      signal: this.#stopper.signal,
      report: (message) => reporter.relay(event, message),
    });

    if ("recorded" in outcome) return this.#adopt(quantum, await lookUp(), outcome);
    await ledger.record(job, outcome);
    this.#backlog.computed++;
    this.#backlog.seconds += outcome.wallTime;
    if (outcome.error) this.#end(quantum, "failed", outcome, undefined, outcome.error);
    else this.#end(quantum, "succeeded", outcome, outcome.datasets);
  }

  /** Ends a quantum that a worker has recorded. */
  async #adopt(
    quantum: PlannedQuantum,
    found: Precedent | undefined,
    { recorded }: RecordedElsewhere,
  ): Promise<void> {
    if (!found) this.#end(quantum, "failed", NOTHING, undefined, UNSEEN_OUTPUTS);
    // A job that was delivered again, after its worker had recorded it, was still computed by this run.
    else if (recorded === "found" && found.datasets[0]?.ref.run !== this.parts.plan.run)
      await this.#reuse(quantum, found);
    else {
      await this.parts.ledger.adopt(found.datasets);
      this.#end(quantum, "succeeded", found, found.datasets);
    }
  }

  async #reuse(quantum: PlannedQuantum, precedent: Precedent): Promise<void> {
    this.#replay(quantum, precedent);
    const refusal = this.#refusal(quantum, precedent);
    if (refusal) this.#end(quantum, "failed", precedent, undefined, refusal);
    else {
      await this.parts.ledger.adopt(precedent.datasets);
      this.#end(quantum, "reused", precedent, precedent.datasets);
    }
  }

  #replay({ task }: PlannedQuantum, { warnings }: Precedent): void {
    this.parts.reporter.replay(warnings, this.parts.tasks.get(task)!.node.warnings);
  }

  /** The recorded warning, if any, that the present policy makes an error. */
  #refusal({ task }: PlannedQuantum, { warnings }: Precedent): QuantumError | undefined {
    const rules = this.parts.tasks.get(task)!.node.warnings;
    const fatal = warnings.find((warning) => actionFor(rules, warning) === "error");
    return fatal && { name: fatal.className, message: fatal.message };
  }

  #end(
    quantum: PlannedQuantum,
    status: QuantumStatus,
    notes?: QuantumNotes,
    datasets?: readonly StoredDataset[],
    error?: QuantumError,
  ): void {
    this.#note(quantum, status, notes, datasets, error);
    this.#release(this.#dependencies.end(quantum, datasets));
  }

  #note(
    quantum: PlannedQuantum,
    status: QuantumStatus,
    { noWork, wallTime, warnings }: QuantumNotes = NOTHING,
    datasets: readonly StoredDataset[] = [],
    error?: QuantumError,
  ): void {
    const { task, dataId } = quantum;
    const outputs = datasets
      .map(({ ref }) => ref)
      .filter((ref) => task.outputs.some((edge) => edge.datasetType === ref.datasetType.name));
    const result = { label: task.label, dataId, status, noWork, wallTime, warnings, outputs, error };
    this.#hasFailure ||= status === "failed";
    this.results.set(quantum, result);
    this.parts.reporter.ended(result);
  }
}
