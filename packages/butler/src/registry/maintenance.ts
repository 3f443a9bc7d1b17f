import { hash } from "node:crypto";
import { statSync, type Stats } from "node:fs";
import { readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import { InputError, messageOf } from "#core";
import { isDiskFull, sql } from "#database";
import type { DatasetRef, StoredDataset } from "../dataset.js";
import type { Datastore } from "../datastore.js";
import { checksumReadAnew } from "../files.js";
import { withFilesOf } from "../prune-report.js";
import { isOurFile, isSharedPath, STORE_FOLDER, transferOf } from "../store-layout.js";
import type { DatasetProblem, PruneOptions, PruneReport, VerifyReport } from "../types.js";
import type { Collection, CollectionRegistry } from "./collections.js";
import { AS_REF, AS_STORED, DatasetSelect } from "./dataset-select.js";
import type { DatasetTypes } from "./dataset-types.js";
import type { Fragment } from "./dimension-join.js";
import type { RunRegistry } from "./runs.js";
import { historyOf, type Schema } from "./schema.js";
import { write } from "./support.js";

const DEFAULT_GRACE_SECONDS = 86_400;
/** How far a file server's clock may be behind that of a run. */
const CLOCK_SKEW_MS = 60_000;
const DATASETS_PER_PAGE = 1000;

/** The files that lose their last owner, each with the time at which a dataset last claimed it. */
type Released = ReadonlyMap<string, number>;

interface PrunedRows {
  readonly datasets: DatasetRef[];
  readonly runs: string[];
  readonly released: Released;
  readonly liveRuns: readonly string[];
  /** Unowned files from after this time may be a writer's. */
  readonly cutoff: number;
}

/** The bytes that deleting a file frees: none while it has another name. */
const freedBy = ({ size, nlink }: Stats): number => (nlink > 1 ? 0 : size);

/** The files under a folder of the repository that have our kind of name. Links are not followed. */
async function* filesIn(root: string, folder: string): AsyncGenerator<string> {
  if (!statSync(join(root, folder), { throwIfNoEntry: false })) return;
  for (const entry of await readdir(join(root, folder), { withFileTypes: true })) {
    if (entry.isDirectory()) yield* filesIn(root, `${folder}/${entry.name}`);
    else if (entry.isFile() && isOurFile(entry.name)) yield `${folder}/${entry.name}`;
  }
}

/** Deletes and checks datasets. Rows go before their files, so a kill leaves only unowned files. */
export class Maintenance {
  constructor(
    private readonly schema: Schema,
    private readonly datastore: Datastore,
    private readonly types: DatasetTypes,
    private readonly collections: CollectionRegistry,
    private readonly runs: RunRegistry,
  ) {}

  async removeCollection(name: string): Promise<void> {
    const released = await write(this.schema.db, async () => {
      const collection = await this.collections.get(name);
      const files = await this.#releasedBy(sql`d.run_id = ${collection.id}`);
      await this.collections.remove(collection);
      return files;
    });
    await this.#remove(this.#unclaimed(released));
  }

  async removeDatasetType(name: string): Promise<void> {
    const { db, tables } = this.schema;
    const remove = async (): Promise<Released> => {
      const registered = await this.types.get(name);
      if (registered.type.name !== name) throw new InputError(`"${name}" is a component. Remove its parent.`);
      const [live] = (await this.runs.holds()).liveRuns;
      if (live !== undefined)
        throw new InputError(`The run ${live} is under way. Remove "${name}" when it has ended.`);
      const isOfType = sql`d.type_id = ${registered.id}`;
      const files = await this.#releasedBy(isOfType);
      await db.execute(sql`delete from ${tables.dataset} as d where ${isOfType}`);
      await this.types.remove(registered);
      return files;
    };
    await this.#remove(
      this.#unclaimed(await write(db, remove, { lock: [tables.dataset, historyOf(this.schema).run] })),
    );
  }

  async prune({ delete: deletes = false, graceSeconds }: PruneOptions): Promise<PruneReport> {
    if (!deletes) return this.#sweep(await this.#pruneRows(false, graceSeconds), false);
    const { db, tables } = this.schema;
    // A run that begins meanwhile waits at its own table, and so never sees what is about to go.
    const locks = [
      tables.chain,
      tables.dataset,
      tables.tag,
      tables.calibration,
      tables.quantum,
      historyOf(this.schema).run,
    ];
    const prune = async (): Promise<PruneReport> =>
      this.#sweep(await write(db, () => this.#pruneRows(true, graceSeconds), { lock: locks }), true);
    try {
      return await prune();
    } catch (error) {
      if (!isDiskFull(error)) throw error;
      const first = await this.makeRoom(graceSeconds);
      return withFilesOf(first, await prune());
    }
  }

  /** The one case in which files go before their rows. Nothing reaches those rows, and the next prune takes them. */
  async makeRoom(graceSeconds?: number): Promise<PruneReport> {
    return this.#sweep(await this.#pruneRows(false, graceSeconds), true);
  }

  async verify(): Promise<VerifyReport> {
    const sharedChecksums = new Map<string, string>();
    const problems: DatasetProblem[] = [];
    let checked = 0;
    for await (const stored of this.#allDatasets()) {
      checked++;
      const problem = await this.#problemOf(stored, sharedChecksums).catch(messageOf);
      if (problem !== undefined) problems.push({ ref: stored.ref, problem });
    }
    return { checked, problems };
  }

  async #sweep(
    { datasets, runs, released, liveRuns, cutoff }: PrunedRows,
    deletes: boolean,
  ): Promise<PruneReport> {
    const doomed = new Map([...this.#unclaimed(released), ...(await this.#abandoned(cutoff))]);
    if (deletes) await this.#remove(doomed);
    const bytes = [...doomed.values()].reduce((sum, size) => sum + size, 0);
    return {
      datasets,
      runs,
      files: [...doomed.keys()].sort(),
      bytes,
      ...(liveRuns.length > 0 && { liveRuns }),
    };
  }

  async #pruneRows(deletes: boolean, graceSeconds = DEFAULT_GRACE_SECONDS): Promise<PrunedRows> {
    const { db, tables } = this.schema;
    const { liveRuns, collections: held, since } = await this.runs.holds();
    const cutoff = Math.round(Math.min(Date.now() - graceSeconds * 1000, since - CLOCK_SKEW_MS));
    const isHeld = held === "all" ? sql`true` : db.isAmong(sql`c.name`, "string", held);
    const isUnchained = sql`c.disposable and not ${isHeld} and c.id not in (select child_id from ${tables.chain})`;
    const [isUntagged, isUncertified] = [tables.tag, tables.calibration].map(
      (table) => sql`not exists (select 1 from ${table} as m
        where m.run_id = d.run_id and m.type_id = d.type_id and m.data_key = d.data_key)`,
    );
    const isDoomed = sql`(d.run_id in (select c.id from ${tables.collection} as c where ${isUnchained})
      and ${isUntagged} and ${isUncertified})`;

    const datasets: DatasetRef[] = [];
    for (const registered of await this.types.all()) {
      const results = await new DatasetSelect(this.schema, registered, "RUN").where(isDoomed).fetch(AS_REF);
      for (const { value } of results) datasets.push(value);
    }
    // A run that is still young and has never had a dataset may be waiting for its first.
    const inRun = sql`select 1 from ${tables.dataset} as d where d.run_id = c.id`;
    const runs = await db.query(
      sql<Pick<Collection, "id" | "name">>`select c.id, c.name from ${tables.collection} as c
        where ${isUnchained} and not exists (${inRun} and not ${isDoomed})
        and (c.created_ms <= ${cutoff} or exists (${inRun})) order by c.name`,
    );
    const released = await this.#releasedBy(isDoomed);
    if (deletes) {
      await db.execute(sql`delete from ${tables.dataset} as d where ${isDoomed}`);
      await db.delete(tables.collection, ["id"], runs);
      const { runQuantum, runReport } = historyOf(this.schema);
      await db.execute(sql`delete from ${runQuantum} as r
        where not exists (select 1 from ${tables.quantum} as q where q.fingerprint = r.fingerprint)`);
      await db.execute(sql`delete from ${runReport} as p
        where not exists (select 1 from ${runQuantum} as r where r.pipeline_run_id = p.pipeline_run_id)`);
    }
    return { datasets, runs: runs.map(({ name }) => name), released, liveRuns, cutoff };
  }

  /** The files that only datasets which satisfy `isDoomed` own. */
  async #releasedBy(isDoomed: Fragment): Promise<Released> {
    const { db, tables } = this.schema;
    const rows = await db.query(
      sql<{ path: string; claimed: bigint }>`select d.path, max(d.recorded_ms) as claimed
        from ${tables.dataset} as d where d.path is not null
        group by d.path having min(case when ${isDoomed} then 1 else 0 end) = 1`,
    );
    return new Map(rows.map(({ path, claimed }) => [path, Number(claimed)]));
  }

  /** The sizes of released files, without shared ones that an ingest has since begun to use again. */
  #unclaimed(released: Released): Map<string, number> {
    const sizes = new Map<string, number>();
    for (const [path, claimed] of released) {
      const file = statSync(this.datastore.entryAt(path), { throwIfNoEntry: false });
      if (file && !(isSharedPath(path) && Math.floor(file.mtimeMs) > claimed)) sizes.set(path, freedBy(file));
    }
    return sizes;
  }

  /** The sizes of files that no dataset owns, and that nobody has touched since `cutoff`. */
  async #abandoned(cutoff: number): Promise<Map<string, number>> {
    const { db, tables } = this.schema;
    const { root } = this.datastore;
    const rows = await db.query(
      sql<{ path: string }>`select path from ${tables.dataset} where path is not null`,
    );
    // Types whose names differ only in case share a folder on some file systems.
    const owned = new Set(rows.map(({ path }) => path.toLowerCase()));
    const sizes = new Map<string, number>();
    for await (const path of filesIn(root, STORE_FOLDER)) {
      const file = owned.has(path.toLowerCase())
        ? undefined
        : statSync(join(root, path), { throwIfNoEntry: false });
      // A link has its original's time of modification, however new it is.
      const touched = transferOf({ path }) === "link" ? "ctimeMs" : "mtimeMs";
      if (file && Math.floor(file[touched]) <= cutoff) sizes.set(path, freedBy(file));
    }
    return sizes;
  }

  async #remove(files: ReadonlyMap<string, number>): Promise<void> {
    for (const path of files.keys()) await rm(this.datastore.entryAt(path), { force: true });
  }

  async *#allDatasets(): AsyncGenerator<StoredDataset> {
    const { db, tables } = this.schema;
    const groups = await db.query(
      sql<{
        run_id: bigint;
        type_id: bigint;
      }>`select distinct run_id, type_id from ${tables.dataset} order by 1, 2`,
    );
    for (const { run_id, type_id } of groups) {
      const registered = (await this.types.withId(type_id))!;
      for (let isNew = sql`true`; ;) {
        const page = await new DatasetSelect(this.schema, registered, "RUN", [run_id])
          .where(isNew)
          .fetch(AS_STORED, sql`order by d.data_key limit ${sql.lit(DATASETS_PER_PAGE)}`);
        yield* page.map(({ value }) => value);
        if (page.length < DATASETS_PER_PAGE) break;
        isNew = sql`d.data_key > ${page.at(-1)!.row.data_key}`;
      }
    }
  }

  async #problemOf(stored: StoredDataset, sharedChecksums: Map<string, string>): Promise<string | undefined> {
    const { path, size, checksum, bytes = "" } = stored;
    if (path === undefined) {
      return hash("sha256", bytes) === checksum ? undefined : "Its content does not match its checksum.";
    }
    const absolute = this.datastore.pathOf(stored)!;
    const file = statSync(absolute, { throwIfNoEntry: false });
    const name = transferOf(stored) === "direct" ? `original ${absolute}` : `file ${path}`;
    if (!file) return `Its ${name} is missing.`;
    if (file.size !== size) return `Its ${name} has ${file.size} bytes, not ${size}.`;
    const actual = sharedChecksums.get(path) ?? (await checksumReadAnew(absolute));
    if (stored.selector !== undefined || isSharedPath(path)) sharedChecksums.set(path, actual);
    return actual === checksum ? undefined : `Its ${name} does not match its checksum.`;
  }
}
