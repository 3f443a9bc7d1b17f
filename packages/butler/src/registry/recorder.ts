import { encodeJson, groupBy, type JsonValue } from "#core";
import { IntegrityError, sql, type Row } from "#database";
import { isStorableText } from "../data-id.js";
import { describeRef, type DatasetRef, type StoredDataset } from "../dataset.js";
import { ConflictingDefinitionError } from "../errors.js";
import type { Provenance } from "../history-types.js";
import type { FoundQuantum, QuantumRecord, Recording, TagChange } from "../types.js";
import { checkKind, type Collection, type CollectionRegistry } from "./collections.js";
import type { DatasetKey, DatasetQueries } from "./dataset-queries.js";
import type { DatasetTypes, RegisteredType } from "./dataset-types.js";
import type { DimensionRecords } from "./records.js";
import type { RunRegistry } from "./runs.js";
import { columnOf, type Schema } from "./schema.js";
import { inKeyOrder, write } from "./support.js";
import { entryOf } from "./tracer.js";

type Runs = ReadonlyMap<string, Collection>;

/** A dataset's key as a quantum's row lists it. */
type OutputKey = [runId: number, typeId: number, dataKey: string];

interface QuantumRow {
  readonly fingerprint: string;
  readonly run: string;
  readonly summary: string;
  readonly outputs: string;
}

function conflict(ref: DatasetRef): ConflictingDefinitionError {
  return new ConflictingDefinitionError(
    `There already is a dataset ${describeRef(ref)}. Write to another run.`,
  );
}

function provenanceColumns({ parts, inputs }: Provenance): Row {
  const entries = Object.entries(inputs).map(([connection, datasets]) => [connection, datasets.map(entryOf)]);
  return {
    inputs: JSON.stringify(Object.fromEntries(entries)),
    code_digest: parts.code,
    config_digest: parts.config,
    inputs_digest: parts.inputs,
  };
}

function quantumRow(quantum: QuantumRecord, outputs: readonly Row[], runs: Runs): Row {
  const keys = outputs.map((row): OutputKey => [
    Number(row.run_id),
    Number(row.type_id),
    row.data_key as string,
  ]);
  return {
    fingerprint: quantum.fingerprint,
    run_id: runs.get(quantum.run)!.id,
    label: quantum.label,
    data_id: JSON.stringify(encodeJson(quantum.dataId)),
    summary: JSON.stringify(quantum.summary),
    outputs: JSON.stringify(keys),
    ...(quantum.provenance && provenanceColumns(quantum.provenance)),
  };
}

/** Writes datasets, tags and the records of quanta. */
export class Recorder {
  constructor(
    private readonly schema: Schema,
    private readonly types: DatasetTypes,
    private readonly collections: CollectionRegistry,
    private readonly records: DimensionRecords,
    private readonly queries: DatasetQueries,
    private readonly runs: RunRegistry,
  ) {}

  async record({ datasets = [], quantum, tag, forget = [], progress, ...rest }: Recording): Promise<void> {
    const { quanta = quantum ? [[quantum, datasets] as const] : [] } = rest;
    const refs = datasets.map(({ ref }) => ref);
    const runNames = new Set(
      [...refs, ...(tag?.associate ?? []), ...quanta.map(([each]) => each)].map(({ run }) => run),
    );
    const writeAll = async (): Promise<void> => {
      const named = await this.collections.getAll([...runNames, ...(tag ? [tag.collection] : [])]);
      for (const name of runNames) checkKind(named.get(name)!, "RUN");
      const rows = await this.#datasetRows(datasets, named);
      // A quantum that is tried again writes other logs and timings under the same refs.
      const replaces = quanta.length > 0 || refs.every(({ run }) => named.get(run)!.disposable);
      if (replaces) await this.schema.db.replace(this.schema.tables.dataset, rows);
      else await this.#insertUnlessIdentical(datasets, rows);
      if (quanta.length > 0) {
        const rowOf = new Map(datasets.map((stored, index) => [stored, rows[index]!]));
        const { quantum: table } = this.schema.tables;
        const noted = quanta.map(([each, outputs]) =>
          quantumRow(
            each,
            outputs.map((stored) => rowOf.get(stored)!),
            named,
          ),
        );
        await this.schema.db.replace(table, inKeyOrder(table, noted));
      }
      if (tag) await this.#changeTags(tag, named);
      if (forget.length > 0) await this.#forget(forget);
      if (progress) await this.runs.note(progress);
    };
    try {
      await write(this.schema.db, writeAll, { allOrNothing: true });
    } catch (error) {
      if (error instanceof IntegrityError) await this.#explain(refs, tag?.associate ?? []);
      throw error;
    }
  }

  /** Adds one dataset, which must be new. */
  async insert(stored: StoredDataset): Promise<void> {
    const { db, tables } = this.schema;
    let hasInserted = false;
    await write(db, async () => {
      const rows = await this.#datasetRows([stored], await this.collections.getAll([stored.ref.run]));
      // A transaction is repeated when the answer to its commit is lost, and may then meet its own row.
      if (hasInserted) return this.#insertUnlessIdentical([stored], rows);
      if ((await db.ensure(tables.dataset, rows)) === 0) throw conflict(stored.ref);
      hasInserted = true;
    });
  }

  async disassociate(collection: string, refs: readonly DatasetRef[]): Promise<void> {
    const { db, tables } = this.schema;
    await write(db, async () => {
      const { id } = await this.collections.get(collection, "TAGGED");
      const runs = await this.collections.findAll(refs.map(({ run }) => run));
      const existing = refs.filter(({ run }) => runs.has(run));
      const rows = await this.memberRows(id, existing, runs);
      await db.delete(tables.tag, ["collection_id", "type_id", "data_key", "run_id"], rows);
    });
  }

  /** The quanta whose outputs are all still in the registry. */
  async findQuanta(fingerprints: readonly string[]): Promise<Map<string, FoundQuantum>> {
    const { db, tables } = this.schema;
    const rows = await db.query(
      sql<QuantumRow>`select q.fingerprint, q.summary, q.outputs, c.name as run
        from ${tables.quantum} as q cross join ${tables.collection} as c
        where c.id = q.run_id and ${db.isAmong(sql`q.fingerprint`, "string", fingerprints.filter(isStorableText))}`,
    );
    const keys = rows.map((row) =>
      (JSON.parse(row.outputs) as OutputKey[]).map(([runId, typeId, dataKey]): DatasetKey => ({
        runId: BigInt(runId),
        typeId: BigInt(typeId),
        dataKey,
      })),
    );
    const stored = await this.queries.withKeys(keys.flat());
    const found = new Map<string, FoundQuantum>();
    for (const [index, { fingerprint, run, summary }] of rows.entries()) {
      const outputs = keys[index]!.map((key) => stored.get(key));
      if (!outputs.every((output) => output !== undefined)) continue;
      found.set(fingerprint, { run, summary: JSON.parse(summary) as JsonValue, outputs });
    }
    return found;
  }

  /** The rows that make `refs` members of a collection. */
  async memberRows(collectionId: bigint, refs: readonly DatasetRef[], runs: Runs): Promise<Row[]> {
    return (await this.types.pair(refs, (ref) => ref.datasetType)).map(([ref, registered]) => ({
      collection_id: collectionId,
      type_id: registered.id,
      data_key: registered.keyOf(ref.dataId),
      run_id: runs.get(ref.run)!.id,
    }));
  }

  async #datasetRows(datasets: readonly StoredDataset[], runs: Runs): Promise<Row[]> {
    const pairs = await this.types.pair(datasets, ({ ref }) => ref.datasetType);
    const blank = Object.fromEntries(
      this.schema.universe.definitions.map(({ name }) => [columnOf(name), null]),
    );
    const now = Date.now();
    return pairs.map(([{ ref, size, checksum, digest, path, selector, bytes }, registered]) => {
      const row: Row = {
        run_id: runs.get(ref.run)!.id,
        type_id: registered.id,
        data_key: registered.keyOf(ref.dataId),
        recorded_ms: now,
        size,
        checksum,
        digest: digest === checksum ? null : digest,
        path: path ?? null,
        selector: selector ?? null,
        content: bytes ?? null,
        ...blank,
      };
      for (const { name } of registered.required) row[columnOf(name)] = ref.dataId[name]!;
      return row;
    });
  }

  async #insertUnlessIdentical(datasets: readonly StoredDataset[], rows: readonly Row[]): Promise<void> {
    if ((await this.schema.db.ensure(this.schema.tables.dataset, rows)) === rows.length) return;
    const existing = await this.queries.stored(datasets.map(({ ref }) => ref));
    for (const [index, { ref, checksum, selector }] of datasets.entries()) {
      if (existing[index]!.checksum !== checksum || existing[index]!.selector !== selector)
        throw conflict(ref);
    }
  }

  async #forget(fingerprints: readonly string[]): Promise<void> {
    const { db, tables } = this.schema;
    await db.execute(
      sql`delete from ${tables.quantum} where ${db.isAmong(sql`fingerprint`, "string", fingerprints)}`,
    );
  }

  async #changeTags({ collection: name, clear = [], associate = [] }: TagChange, named: Runs): Promise<void> {
    const { db, tables } = this.schema;
    const collection = named.get(name)!;
    checkKind(collection, "TAGGED");
    const rows = await this.memberRows(collection.id, associate, named);
    // A place that is about to be filled need not be emptied first.
    const filled = new Set(
      clear.length > 0 ? rows.map((row) => `${row.type_id as bigint} ${row.data_key as string}`) : [],
    );
    const slots = await this.types.pair(clear, (slot) => slot.datasetType);
    for (const [registered, group] of groupBy(slots, ([, type]): RegisteredType => type)) {
      const keys = group
        .map(([{ dataId }]) => registered.keyOf(dataId))
        .filter((key) => !filled.has(`${registered.id} ${key}`));
      if (keys.length === 0) continue;
      await db.execute(
        sql`delete from ${tables.tag} where collection_id = ${collection.id} and type_id = ${registered.id}
          and ${db.isAmong(sql`data_key`, "string", keys)}`,
      );
    }
    await db.replace(tables.tag, inKeyOrder(tables.tag, rows));
  }

  /** Names the record or dataset whose absence broke a foreign key. */
  async #explain(written: readonly DatasetRef[], tagged: readonly DatasetRef[]): Promise<void> {
    for (const { dataId } of written) await this.records.expand(dataId);
    const writtenIds = new Set(written.map(({ id }) => id));
    await this.queries.stored(tagged.filter(({ id }) => !writtenIds.has(id)));
  }
}
