import { setMaxListeners } from "node:events";
import type { Butler, StoredDataset } from "#butler";
import { actionFor, type LogLevel } from "#core";
import type { Plan, PlannedQuantum, TaskNode } from "#pipeline";
import type { Backend, Recorded, RunnableTask } from "../backends/backend.js";
import { TRIVIAL_SECONDS, type Dispatcher } from "../backends/dispatcher.js";
import type { QuantumJob, QuantumNotes } from "../quantum/job.js";
import type { ExecutionOptions, QuantumError, QuantumResult, QuantumStatus } from "../types.js";
import { Dependencies, producersOf, type Supply } from "./dependencies.js";
import type { Fingerprints } from "./fingerprints.js";
import { forecast, precedentFinder, type Precedent } from "./forecast.js";
import type { Ledger } from "./ledger.js";
import type { Reporter } from "./reporter.js";
import { isNamed } from "./single-quantum.js";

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

/** A transaction each costs more than trivial quanta do, so once a run has shown this many, they share. */
const TRIVIAL_BEFORE_GATHERING = 50;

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
  readonly #precedents;
  readonly #busy = new Map<Backend, number>();
  readonly #backlog = { quanta: 0, inputBytes: 0, computed: 0, seconds: 0 };
  readonly #stopper = new AbortController();
  #running = 0;
  #trivialCount = 0;
  #hasFailure = false;
  #breakdown: { error: unknown } | undefined;
  #wake = (): void => undefined;

  constructor(private readonly parts: RunParts) {
    this.#dependencies = new Dependencies(parts.plan);
    this.#precedents = precedentFinder(parts.butler);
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
    const earlier = await forecast(plan, fingerprints, butler);
    const reusable = options.force ? undefined : earlier;
    const superseded = options.force ? Array.from(earlier.values(), ({ fingerprint }) => fingerprint) : [];
    const settled = new Map<PlannedQuantum, Precedent>();
    const pending: PlannedQuantum[] = [];
    for (const quantum of [...plan.quanta.values()].flat()) {
      const precedent = isNamed(quantum, options.quantum) ? undefined : reusable?.get(quantum);
      const isSettled =
        precedent &&
        !this.#refusal(quantum, precedent) &&
        [...producersOf(quantum)].every((each) => settled.has(each));
      if (isSettled) settled.set(quantum, precedent);
      else pending.push(quantum);
    }
    for (const [planned, stored] of await ledger.open(
      fingerprints,
      [...settled.values()],
      pending,
      superseded,
    ))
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
        this.#count(quantum, supply, 1);
      }
    }
  }

  /** A by-product is no reason to start threads, which would cost the main work its time and its spare cores. */
  #count({ task }: PlannedQuantum, supply: Supply, sign: 1 | -1): void {
    if (task.isExtra) return;
    this.#backlog.quanta += sign;
    this.#backlog.inputBytes += sign * sizeOf(supply);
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
    this.#count(quantum, supply, -1);
    this.#busy.set(backend, (this.#busy.get(backend) ?? 0) + 1);
    this.#running++;
    let isHeld = true;
    const vacate = (): void => {
      if (isHeld) this.#busy.set(backend, this.#busy.get(backend)! - 1);
      isHeld = false;
      this.#wake();
    };
    try {
      await this.#process(quantum, supply, backend, vacate);
    } catch (error) {
      if (!this.#stopper.signal.aborted) this.#breakdown = { error };
      this.#stopper.abort();
    }
    this.#running--;
    vacate();
  }

  /** `vacate` gives its place in the back end to the next quantum, before this one has ended. */
  async #process(
    quantum: PlannedQuantum,
    supply: Supply,
    backend: Backend,
    vacate: () => void,
  ): Promise<void> {
    const { tasks, fingerprints, ledger, reporter, options } = this.parts;
    const fingerprint = fingerprints.take(quantum, this.#dependencies.exists, supply.failedInputs);
    // The forecast may have missed: a producer left an output unwritten, or another run has done this meanwhile.
    const precedent =
      options.force || isNamed(quantum, options.quantum)
        ? undefined
        : await this.#precedents.add(fingerprint);
    if (precedent && (await this.#adopt(quantum, { precedent, isOwn: false }))) return;

    const event = { label: quantum.task.label, dataId: quantum.dataId };
    const job = this.#jobOf(quantum, fingerprint, supply);
    reporter.started(event);
    let ending;
    do {
      ending = await backend.run(tasks.get(quantum.task)!, job, {
        timeout: options.timeout,
        retries: options.retries ?? 0,
        signal: this.#stopper.signal,
        report: (message) => reporter.relay(event, message),
      });
      if (ending === "withdrawn") return;
      if ("precedent" in ending && (await this.#adopt(quantum, ending))) return;
    } while ("precedent" in ending);

    const isTrivial = !ending.error && ending.wallTime < TRIVIAL_SECONDS;
    if (isTrivial && ++this.#trivialCount > TRIVIAL_BEFORE_GATHERING) {
      vacate();
      await ledger.recordSoon(job, ending);
    } else await ledger.record(job, ending);
    this.#backlog.computed++;
    this.#backlog.seconds += ending.wallTime;
    if (ending.error) this.#end(quantum, "failed", ending, undefined, ending.error);
    else this.#end(quantum, "succeeded", ending, ending.datasets);
  }

  #jobOf(quantum: PlannedQuantum, fingerprint: string, { inputs, failedInputs }: Supply): QuantumJob {
    const { plan, fingerprints, ledger, logLevel } = this.parts;
    return {
      label: quantum.task.label,
      dataId: quantum.dataId,
      fingerprint,
      parts: fingerprints.partsOf(quantum),
      description: fingerprints.descriptions.get(quantum.task),
      run: plan.run,
      inputs,
      outputs: ledger.predictedRefs(quantum),
      records: [...plan.records.of(quantum)],
      failedInputs,
      logLevel,
    };
  }

  /** Ends a quantum whose success is in the registry. False if that has just been pruned. */
  async #adopt(quantum: PlannedQuantum, { precedent, isOwn }: Recorded): Promise<boolean> {
    const refusal = isOwn ? undefined : this.#refusal(quantum, precedent);
    if (!refusal && !(await this.parts.ledger.adopt(precedent, !isOwn))) return false;
    if (!isOwn) this.#replay(quantum, precedent);
    if (refusal) this.#end(quantum, "failed", precedent, undefined, refusal);
    else this.#end(quantum, isOwn ? "succeeded" : "reused", precedent, precedent.datasets);
    return true;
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
    if (status === "failed" && !this.#hasFailure) {
      this.#hasFailure = true;
      if (this.parts.options.failFast) void this.parts.dispatcher.withdraw();
    }
    this.results.set(quantum, result);
    this.parts.reporter.ended(result);
  }
}
