import { existsSync } from "node:fs";
import { basename } from "node:path";
import {
  checksumOfFile,
  CollectionTypeError,
  dataIdKey,
  makeDatasetRef,
  newRunName,
  storageClasses,
  type Butler,
  type DatasetRef,
  type DatasetType,
  type DimensionRecord,
  type StoredDataset,
  type Transfer,
} from "#butler";
import { digestOf, FILES_AT_ONCE, formatDataId, InputError, mapConcurrently, type DataId } from "#core";
import { Table } from "#image";
import type { DatasetKind, IngestItem } from "../plugin.js";
import { makeSelector } from "../storage/content.js";

async function insertRecords(butler: Butler, items: readonly IngestItem[]): Promise<void> {
  const elements = [...butler.dimensions.definitions.map(({ name }) => name), "visit_definition"];
  for (const element of elements) {
    const { key, requires } = butler.dimensions.has(element)
      ? butler.dimensions.get(element)
      : { key: "exposure", requires: ["instrument", "visit"] };
    const records = new Map<string, Partial<DimensionRecord>>();
    for (const record of items.flatMap((item) => item.records?.[element] ?? [])) {
      records.set(dataIdKey(record as DataId, [...requires, key]), record);
    }
    if (records.size > 0)
      await butler.insertDimensionRecords(element, [...records.values()], { update: true });
  }
}

/** Takes datasets into a repository, sparing those that it already has, and mending any of those that is damaged. */
class Store {
  readonly #run = newRunName("ingest");
  readonly #types = new Map<string, Promise<DatasetType>>();
  readonly #checksums = new Map<string, Promise<string>>();
  /** By the path that was given. A file's other detectors share what its first was given. */
  readonly #files = new Map<string, Promise<StoredDataset>>();
  /** The ids of the datasets that are new, or written again. */
  readonly #staged = new Set<string>();

  constructor(
    private readonly butler: Butler,
    private readonly transfer: Transfer,
  ) {}

  async add(item: IngestItem): Promise<StoredDataset> {
    const { butler } = this;
    const { kind, content } = item;
    const type = await this.#typeOf(kind);
    const isComplete = type.dimensions.every((name) => name in item.dataId);
    const ref = makeDatasetRef(
      type,
      isComplete ? item.dataId : await butler.expandDataId(item.dataId),
      this.#run,
    );
    if ("path" in content && content.file)
      this.#checksums.set(content.path, Promise.resolve(content.file.checksum));
    const digest = await this.#digestOf(item);
    const existing = await butler.findByDigest(type, ref.dataId, digest, { evenIfLost: true });
    if (!existing) return this.#stage(item, ref, digest);
    // The dataset stays the same one, so that every collection which names it finds the file where it is now.
    if ("path" in content && !butler.datastore.holds(existing, content.path, this.transfer))
      return this.#stage(item, existing.ref, digest);
    if (await butler.datastore.isIntact(existing)) return existing;
    if ("path" in content && (await butler.datastore.repair(existing, content.path))) return existing;
    return this.#stage(item, existing.ref, digest);
  }

  async commit(datasets: readonly StoredDataset[], collections: readonly string[]): Promise<void> {
    const fresh = datasets.filter(({ ref }) => this.#staged.has(ref.id));
    if (fresh.some(({ ref }) => ref.run === this.#run))
      await this.butler.registerCollection(this.#run, "RUN", { disposable: true });
    const associate = datasets.map(({ ref }) => ref);
    const tags = collections.map((collection) => ({ collection, associate }));
    await this.butler.record({ datasets: fresh, tag: tags[0] });
    for (const tag of tags.slice(1)) await this.butler.record({ tag });
  }

  async #stage({ kind, content }: IngestItem, ref: DatasetRef, digest: string): Promise<StoredDataset> {
    const { datastore } = this.butler;
    this.#staged.add(ref.id);
    if ("value" in content) return datastore.stage(ref, content.value, kind.storageClass, { digest });
    const { path, hdu, facts, file } = content;
    const selector = hdu === undefined ? undefined : makeSelector(file?.name ?? basename(path), hdu, facts);
    const options = { checksum: await this.#checksumOf(path), transfer: this.transfer };
    if (!this.#files.has(path)) this.#files.set(path, datastore.stageFile(ref, path, options));
    return { ...(await this.#files.get(path)!), ref, digest, ...(selector !== undefined && { selector }) };
  }

  #typeOf({ name, dimensions, storageClass, isCalibration }: DatasetKind): Promise<DatasetType> {
    storageClasses.add(storageClass);
    if (!this.#types.has(name)) {
      this.#types.set(
        name,
        this.butler.registerDatasetType({ name, dimensions, isCalibration, storageClass: storageClass.name }),
      );
    }
    return this.#types.get(name)!;
  }

  #checksumOf(path: string): Promise<string> {
    if (!this.#checksums.has(path)) this.#checksums.set(path, checksumOfFile(path));
    return this.#checksums.get(path)!;
  }

  async #digestOf({ kind: { storageClass }, content, dependencies = [] }: IngestItem): Promise<string> {
    const parts: (string | Uint8Array)[] = [];
    if ("path" in content) parts.push(await this.#checksumOf(content.path), content.hdu ?? "");
    else {
      // A table counts by what it holds, and not by the name or the format of its file.
      const { value } = content;
      const bytes = await storageClass.serialize(
        storageClass.coerceType(
          value instanceof Table ? new Table(value.columns, { meta: value.meta }) : value,
        ),
      );
      parts.push(digestOf(bytes instanceof Uint8Array ? [bytes] : [...bytes]));
    }
    if ("facts" in content && content.facts) parts.push(JSON.stringify(content.facts));
    for (const path of dependencies) parts.push(existsSync(path) ? await this.#checksumOf(path) : "absent");
    return digestOf(parts);
  }
}

function checkDistinct(datasets: readonly StoredDataset[]): void {
  const digests = new Map<string, string>();
  for (const {
    ref: { datasetType, dataId },
    digest,
  } of datasets) {
    const place = `"${datasetType.name}" for ${formatDataId(dataId)}`;
    if ((digests.get(place) ?? digest) !== digest)
      throw new InputError(`Two different files are both the ${place}. Give one of them.`);
    digests.set(place, digest);
  }
}

/** Stores items and their records, and names them in TAGGED collections, which are created if need be. */
export async function storeItems(
  butler: Butler,
  items: readonly IngestItem[],
  collections: readonly string[],
  transfer: Transfer = "copy",
): Promise<StoredDataset[]> {
  for (const name of collections) {
    const { kind = "TAGGED" } = (await butler.findCollection(name)) ?? {};
    if (kind !== "TAGGED")
      throw new CollectionTypeError(
        `Files are ingested into a TAGGED collection, but "${name}" is a ${kind} one. Name another.`,
      );
    await butler.registerCollection(name, "TAGGED");
  }
  await insertRecords(butler, items);
  const store = new Store(butler, transfer);
  const datasets = await mapConcurrently(items, FILES_AT_ONCE, (item) => store.add(item));
  checkDistinct(datasets);
  const distinct = [...new Map(datasets.map((stored) => [stored.ref.id, stored])).values()];
  await store.commit(distinct, collections);
  return distinct;
}
