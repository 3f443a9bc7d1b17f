import {
  DatasetNotFoundError,
  jsonStorage,
  MissingCollectionError,
  makeDatasetRef,
  type Butler,
  type DatasetRef,
  type StoredDataset,
} from "#butler";
import { configEntries, encodeJson, isTaskClass, specifierOf, toLoggable } from "#core";
import {
  fullNameOf,
  logStorage,
  type Plan,
  type PlannedDataset,
  type PlannedQuantum,
  type TaskNode,
} from "#pipeline";
import { Batcher } from "../batcher.js";
import { failureRecord, stageAutomatic } from "../quantum/compute.js";
import type { Outcome, QuantumJob } from "../quantum/job.js";
import type { Fingerprints } from "./fingerprints.js";
import type { Precedent } from "./forecast.js";

type Entry = Parameters<Butler["record"]>[0];

/** How long quanta that are recorded together wait for each other. */
const GATHERING_MS = 50;

const refsOf = (datasets: readonly StoredDataset[]): DatasetRef[] => datasets.map(({ ref }) => ref);

const runsOf = (datasets: readonly StoredDataset[]): string[] => [
  ...new Set(datasets.map(({ ref }) => ref.run)),
];

/** What the registry is told of a quantum that succeeded. */
export function recordOf(job: QuantumJob, outcome: Outcome): Entry {
  const { fingerprint, label, dataId, run, parts, inputs } = job;
  const { datasets, noWork, wallTime, warnings } = outcome;
  return {
    datasets,
    quantum: {
      fingerprint,
      label,
      dataId,
      run,
      summary: encodeJson({ noWork, wallTime, warnings, task: job.description, ended: new Date() }),
      provenance: { parts, inputs },
    },
  };
}

function describeTask({ taskClass, config, inputs, outputs }: TaskNode): object {
  const storable = (value: unknown): unknown => {
    try {
      return isTaskClass(value) ? specifierOf(value) : (encodeJson(value), value ?? null);
    } catch {
      return toLoggable(value);
    }
  };
  return {
    class: specifierOf(taskClass),
    config: Object.fromEntries(configEntries(config).map(({ path, value }) => [path, storable(value)])),
    connections: Object.fromEntries(
      [...inputs, ...outputs].map((edge) => [edge.connection, fullNameOf(edge)]),
    ),
  };
}

/** Makes all of a run's changes to the repository, and keeps the output collection free of stale results. */
export class Ledger {
  /** Whether the RUN collection exists. */
  hasRun = false;
  readonly #adoptions = new Batcher<Precedent & { isReused: boolean }>(async (adopted) => {
    const datasets = adopted.flatMap((precedent) => precedent.datasets);
    const progress = { run: this.plan.run, holds: runsOf(datasets), quanta: adopted };
    await this.butler.record({ tag: this.#tag(datasets), progress });
  });

  readonly #successes = new Batcher<Entry>(async (entries) => {
    const datasets = entries.flatMap((entry) => entry.datasets!);
    const quanta = entries.map(({ quantum }) => ({ fingerprint: quantum!.fingerprint, isReused: false }));
    await this.butler.record({
      datasets,
      quanta: entries.map((entry) => [entry.quantum!, entry.datasets!]),
      tag: this.#tag(datasets),
      progress: { run: this.plan.run, quanta },
    });
  }, GATHERING_MS);

  constructor(
    private readonly butler: Butler,
    private readonly plan: Plan,
    private readonly output: string,
  ) {}

  /**
   * In one transaction, takes out of the output collection all that is to be computed, and puts in what is
   * reused. So a run that is killed leaves results missing, but none stale. The quanta in `superseded` are
   * forgotten, so that a run which resumes a forced one does not go back to them. Returns the stored configs.
   */
  async open(
    fingerprints: Fingerprints,
    precedents: readonly Precedent[],
    pending: readonly PlannedQuantum[],
    superseded: readonly string[],
  ): Promise<Map<PlannedDataset, StoredDataset>> {
    const { butler, plan } = this;
    await butler.registerCollection(this.output, "TAGGED");
    for (const type of plan.datasetTypes.values()) await butler.registerDatasetType(type);
    if (pending.length > 0) await this.#openRun();

    const configs = new Map<PlannedDataset, StoredDataset>();
    for (const [task, planned] of plan.configs) {
      const digest = fingerprints.ofTask(task);
      const found =
        pending.length > 0 ? null : await butler.findByDigest(planned.ref.datasetType, {}, digest);
      const existing = found && butler.datastore.has(found) ? found : null;
      if (!existing) await this.#openRun();
      configs.set(
        planned,
        existing ?? (await butler.datastore.stage(planned.ref, describeTask(task), jsonStorage, { digest })),
      );
    }
    // A reused quantum is cleared too, since an output that it did not write may be there from another.
    const clear = [...plan.quanta.values()]
      .flat()
      .flatMap((quantum) => Object.values(this.predictedRefs(quantum)).flat());
    const datasets = [...configs.values()].filter(({ ref }) => ref.run === plan.run);
    const current = [...precedents.flatMap((precedent) => precedent.datasets), ...configs.values()];
    const inputs = [...plan.quanta.values()]
      .flat()
      .flatMap((quantum) => Object.values(quantum.inputs).flat())
      .flatMap(({ stored }) => stored ?? []);
    const quanta = precedents.map(({ fingerprint }) => ({ fingerprint, isReused: true }));
    await butler.record({
      datasets,
      tag: { collection: this.output, clear, associate: refsOf(current) },
      forget: superseded,
      progress: { run: plan.run, holds: runsOf([...current, ...inputs]), quanta, isPlanned: true },
    });
    return configs;
  }

  /** All that a quantum may write, by connection, with its metadata and log. */
  predictedRefs({ task, dataId, outputs }: PlannedQuantum): Record<string, DatasetRef[]> {
    const refs: Record<string, DatasetRef[]> = {};
    for (const { connection } of task.outputs) refs[connection] = outputs[connection]!.map(({ ref }) => ref);
    for (const { connection, datasetType } of task.automatic) {
      if (connection !== "_config")
        refs[connection] = [makeDatasetRef(this.plan.datasetTypes.get(datasetType)!, dataId, this.plan.run)];
    }
    return refs;
  }

  /** Makes a quantum that the registry already has a current result. False if it has just been pruned. */
  async adopt(precedent: Precedent, isReused: boolean): Promise<boolean> {
    try {
      await this.#adoptions.add({ ...precedent, isReused });
      return true;
    } catch (error) {
      const isMissing = error instanceof DatasetNotFoundError || error instanceof MissingCollectionError;
      if (isMissing && (await this.butler.findCollection(this.output))) return false;
      throw error;
    }
  }

  /** Records an outcome: all of its outputs or, after a failure, its log alone. */
  async record(job: QuantumJob, outcome: Outcome): Promise<void> {
    const { datastore } = this.butler;
    const { error } = outcome;
    const datasets =
      error && outcome.datasets.length === 0
        ? await stageAutomatic(datastore, job, "_log", [failureRecord(job, error)], logStorage)
        : outcome.datasets;
    await this.butler.record({
      ...(error ? { datasets } : recordOf(job, outcome)),
      tag: this.#tag(datasets),
      progress: error
        ? undefined
        : { run: this.plan.run, quanta: [{ fingerprint: job.fingerprint, isReused: false }] },
    });
  }

  /** Records a success a moment later, in one transaction with the others of that moment. */
  recordSoon(job: QuantumJob, outcome: Outcome): Promise<void> {
    return this.#successes.add(recordOf(job, outcome));
  }

  #tag(datasets: readonly StoredDataset[]): Entry["tag"] {
    return { collection: this.output, associate: refsOf(datasets), clear: [] };
  }

  async #openRun(): Promise<void> {
    if (!this.hasRun) await this.butler.registerCollection(this.plan.run, "RUN", { disposable: true });
    this.hasRun = true;
  }
}
