import {
  dataIdKey,
  storageClasses,
  type DatasetRef,
  type Datastore,
  type DimensionRecord,
  type ReadOptions,
  type StoredDataset,
} from "#butler";
import {
  countOf,
  DefinitionError,
  formatDataId,
  formatValue,
  mapValues,
  messageOf,
  type DataId,
} from "#core";
import {
  fullNameOf,
  type DeferredDataset,
  type Edge,
  type Loaded,
  type Quantum,
  type QuantumContext,
  type Storable,
  type TaskNode,
} from "#pipeline";
import { dropOffers, offer, take } from "./handover.js";
import { producedDigest, type QuantumJob } from "./job.js";

interface Input {
  readonly edge: Edge;
  readonly stored: StoredDataset;
}

const isRef = (value: object): value is DatasetRef =>
  "datasetType" in value && "id" in value && typeof value.id === "string";
const keyOf = ({ id, datasetType }: DatasetRef): string => `${id} ${datasetType.name}`;
const nameOf = ({ datasetType, dataId }: DatasetRef): string =>
  `"${datasetType.name}" ${formatDataId(dataId)}`;

/** Serves one quantum from the file store. What it writes is staged, for whoever records the quantum. */
export class JobContext implements QuantumContext {
  readonly quantum: Quantum;
  /** By UUID. */
  readonly staged = new Map<string, StoredDataset>();

  // By object where possible, since two connections may read one dataset differently.
  readonly #inputs = new Map<DatasetRef | string, Input>();
  readonly #outputs = new Map<string, Edge>();
  readonly #writes: Promise<void>[] = [];
  #records: Map<string, Map<string, DimensionRecord>> | undefined;
  #isClosed = false;

  constructor(
    private readonly task: TaskNode,
    private readonly job: QuantumJob,
    private readonly datastore: Datastore,
  ) {
    dropOffers(Object.values(job.inputs).flat());
    const inputs = task.inputs.map(
      (edge) =>
        [
          edge.connection,
          job.inputs[edge.connection]!.map((stored) => this.#addInput(edge, stored)),
        ] as const,
    );
    const outputs = task.outputs.map((edge) => [edge.connection, job.outputs[edge.connection]!] as const);
    for (const edge of task.outputs)
      for (const { id } of job.outputs[edge.connection]!) this.#outputs.set(id, edge);
    this.quantum = {
      label: job.label,
      dataId: job.dataId,
      inputs: Object.fromEntries(inputs),
      outputs: Object.fromEntries(outputs),
    };
  }

  /** The refs as `runQuantum` takes them: arrays only for `multiple` connections. */
  refsOf(side: "inputs" | "outputs"): object {
    const isMultiple = (name: string): boolean =>
      this.task[side].some((edge) => edge.connection === name && edge.multiple);
    return mapValues(this.quantum[side], (refs, name) => (isMultiple(name) ? [...refs] : refs[0]));
  }

  async get<R extends object | undefined>(refs: R): Promise<Loaded<R>> {
    if (refs === undefined) return undefined as Loaded<R>;
    if (isRef(refs)) return (await this.#read(refs)) as Loaded<R>;
    // One at a time: a gather may have more inputs than a process may have open files.
    const entries: [string, unknown][] = [];
    for (const [key, each] of Object.entries(refs)) entries.push([key, await this.get(each as object)]);
    return (
      Array.isArray(refs) ? entries.map(([, value]) => value) : Object.fromEntries(entries)
    ) as Loaded<R>;
  }

  put<R extends object | undefined>(values: Storable<R>, refs: R): Promise<void> {
    const write = this.#put(values, refs, "");
    // Kept, so that a put which the task forgot to await still counts, and still fails the quantum.
    this.#writes.push(write);
    write.catch(() => undefined);
    return write;
  }

  record(dimension: string, dataId: DataId = this.job.dataId): DimensionRecord {
    const { records } = this.job;
    const identity = Object.keys(records.find((entry) => entry.dimension === dimension)?.dataId ?? {});
    this.#records ??= new Map();
    if (!this.#records.has(dimension)) {
      const entries = records.filter((entry) => entry.dimension === dimension);
      this.#records.set(
        dimension,
        new Map(entries.map((entry) => [dataIdKey(entry.dataId, identity), entry.record])),
      );
    }
    const record = this.#records.get(dimension)!.get(dataIdKey(dataId, identity));
    if (record) return record;
    throw new DefinitionError(
      `This quantum has no "${dimension}" record for ${formatDataId(dataId)}. Use the data ID of one of its datasets.`,
    );
  }

  /** Waits for unfinished writes, and refuses any later one. */
  async close(): Promise<void> {
    const results = await Promise.allSettled(this.#writes);
    this.#isClosed = true;
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  #addInput(edge: Edge, stored: StoredDataset): DatasetRef {
    const datasetType = {
      ...stored.ref.datasetType,
      name: fullNameOf(edge),
      storageClass: edge.storageClass.name,
    };
    const ref = { ...stored.ref, datasetType };
    this.#inputs.set(ref, { edge, stored }).set(keyOf(ref), { edge, stored });
    return ref;
  }

  #inputOf(ref: DatasetRef): { edge: Edge; stored: StoredDataset } {
    const input = this.#inputs.get(ref) ?? this.#inputs.get(keyOf(ref));
    if (!input)
      throw new DefinitionError(
        `${nameOf(ref)} is not an input of this quantum. Declare a connection for it.`,
      );
    return input;
  }

  async #read(ref: DatasetRef): Promise<unknown> {
    const handle = this.defer(ref);
    return this.#inputOf(ref).edge.deferLoad ? handle : handle.get();
  }

  defer<T>(ref: DatasetRef): DeferredDataset<T> {
    const { edge, stored } = this.#inputOf(ref);
    const get = ({ component, parameters }: ReadOptions = {}): Promise<unknown> =>
      component === undefined
        ? this.datastore.read(stored, {
            component: edge.component,
            parameters,
            storageClass: edge.storageClass,
            written: edge.component === undefined && !parameters ? take(stored) : undefined,
          })
        : this.datastore.read(stored, { component, parameters });
    return { ref, dataId: ref.dataId, get } as DeferredDataset<T>;
  }

  async #put(values: unknown, refs: object | undefined, name: string): Promise<void> {
    if (values == null || refs === undefined) return;
    if (isRef(refs)) return this.#write(values, refs);
    if (Array.isArray(refs) && !(Array.isArray(values) && values.length === refs.length)) {
      const given = Array.isArray(values) ? countOf(values.length, "value") : formatValue(values);
      throw new DefinitionError(
        `Output${name} needs an array of ${countOf(refs.length, "value")}, one for each ref, but got ${given}.`,
      );
    }
    if (typeof values !== "object") {
      throw new DefinitionError(
        `Outputs are an object keyed by connection, but the task gave ${formatValue(values)}.`,
      );
    }
    for (const [key, each] of Object.entries(refs)) {
      await this.#put((values as Record<string, unknown>)[key], each as object, name || ` "${key}"`);
    }
  }

  async #write(value: unknown, given: DatasetRef): Promise<void> {
    const edge = this.#outputs.get(given.id);
    if (!edge || this.#isClosed) {
      throw new DefinitionError(
        `${nameOf(given)} is not an output of this quantum. Declare a connection for it.`,
      );
    }
    if (this.staged.has(given.id))
      throw new DefinitionError(`${nameOf(given)} was put twice. Put each output once.`);
    let converted: unknown;
    try {
      converted = edge.storageClass.coerceType(value);
    } catch (cause) {
      throw new DefinitionError(`Output "${edge.connection}": ${messageOf(cause)}`, { cause });
    }
    const name = given.datasetType.storageClass;
    const storageClass =
      name === edge.storageClass.name ? edge.storageClass : await storageClasses.resolve(name);
    const digest = producedDigest(this.job.fingerprint, edge.connection, given);
    const stored = await this.datastore.stage(given, converted, storageClass, { digest });
    this.staged.set(given.id, stored);
    if (storageClass === edge.storageClass) offer(this.task, stored, converted);
  }
}
