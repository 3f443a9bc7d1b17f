import { sql, type Row } from "#database";
import { makeDatasetRef, type DatasetRef, type StoredDataset } from "../dataset.js";
import type { CollectionKind } from "../types.js";
import type { RegisteredType } from "./dataset-types.js";
import { dataIdReader, DimensionJoin, type Fragment } from "./dimension-join.js";
import type { Schema } from "./schema.js";

export interface DatasetRow extends Row {
  readonly collection_id: bigint;
  readonly run_id: bigint;
  readonly run: string;
  readonly data_key: string;
}

/** What is to be read of each dataset, and how. */
export interface Reading<T> {
  readonly columns: string;
  read(ref: DatasetRef, row: Row): T;
}

export const AS_REF: Reading<DatasetRef> = { columns: "", read: (ref) => ref };

export const AS_STORED: Reading<StoredDataset> = {
  columns: ", d.size, d.checksum, d.digest, d.path, d.selector, d.content",
  read: (ref, { size, checksum, digest, path, selector, content }) => ({
    ref,
    checksum: checksum as string,
    size: Number(size),
    digest: (digest ?? checksum) as string,
    // A driver's buffer may be a view of a larger one, all of which a worker thread would be sent.
    ...(path === null ? { bytes: new Uint8Array(content as Uint8Array) } : { path: path as string }),
    ...(selector !== null && { selector: selector as string }),
  }),
};

/**
 * A query for the datasets of one type in collections of one kind. Conditions may use `d`, the dataset,
 * and unless the collections are runs `m`, the row that makes it a member.
 */
export class DatasetSelect {
  readonly join: DimensionJoin;
  readonly #collection: Fragment;
  readonly #dataKey: Fragment;

  /** Without `collectionIds`, all collections of the kind are searched. */
  constructor(
    private readonly schema: Schema,
    private readonly registered: RegisteredType,
    kind: CollectionKind,
    collectionIds?: readonly bigint[],
  ) {
    const { db, tables } = schema;
    const required = registered.requiredNames;
    this.join = new DimensionJoin(schema);
    if (kind === "RUN") {
      this.join.add(tables.dataset, "d", required);
      this.join.require(sql`d.type_id = ${registered.id}`);
      [this.#collection, this.#dataKey] = [sql`d.run_id`, sql`d.data_key`];
    } else {
      const isMember = sql`d.run_id = m.run_id and d.type_id = m.type_id and d.data_key = m.data_key`;
      this.join.add(kind === "TAGGED" ? tables.tag : tables.calibration, "m");
      this.join.lookUp(tables.dataset, "d", required, [isMember]);
      this.join.require(sql`m.type_id = ${registered.id}`);
      [this.#collection, this.#dataKey] = [sql`m.collection_id`, sql`m.data_key`];
    }
    if (collectionIds?.length === 1) this.join.require(sql`${this.#collection} = ${collectionIds[0]}`);
    else if (collectionIds) this.join.require(db.isAmong(this.#collection, "integer", collectionIds));
  }

  where(condition: Fragment): this {
    this.join.require(condition);
    return this;
  }

  withKeys(keys: readonly string[]): this {
    if (keys.length === 1) return this.where(sql`${this.#dataKey} = ${keys[0]}`);
    return this.where(this.schema.db.isAmong(this.#dataKey, "string", keys));
  }

  /** Looks up the implied dimensions, so that `join` can be restricted by any of the type's. */
  expanded(): this {
    this.join.complete(this.registered.type.dimensions);
    return this;
  }

  async fetch<T>(reading: Reading<T>, suffix: Fragment = sql``): Promise<{ row: DatasetRow; value: T }[]> {
    const { db, tables } = this.schema;
    const { type } = this.registered;
    const { join } = this.expanded();
    const rows = await db.query(
      sql<DatasetRow>`select ${this.#collection} as collection_id, d.run_id, d.data_key,
        (select name from ${tables.collection} where id = d.run_id) as run,
        ${join.selectList(type.dimensions)}${sql.raw(reading.columns)} ${join.clauses()} ${suffix}`,
    );
    const readDataId = dataIdReader(type.dimensions);
    return rows.map((row) => ({
      row,
      value: reading.read(makeDatasetRef(type, readDataId(row), row.run), row),
    }));
  }
}
