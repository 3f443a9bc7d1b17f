// Which files stand for datasets, and what is in them.
import { posix } from "node:path";
import {
  dataIdKey,
  jsonStorage,
  storageClasses,
  type Butler,
  type Serialized,
  type StorageClass,
  type StoredDataset,
} from "#butler";
import { digestOf, encodeJson, InputError } from "#core";
import { encodeTable, type TableFormat } from "#io";
import type { DataNames } from "../names.js";
import type { DatasetHandle, Exporter } from "../plugin.js";
import { tableStorage } from "../storage/table.js";
import type { Original } from "./mirror.js";
import { unstamped } from "./stamp.js";

export interface PlannedFile {
  readonly path: string;
  readonly sources: readonly StoredDataset[];
  content(): Promise<Serialized | string | Original>;
}

/** Undefined for a class that only someone's own task file defines, if this run has not loaded that. */
export async function storageOf({ ref }: StoredDataset): Promise<StorageClass | undefined> {
  return storageClasses.resolve(ref.datasetType.storageClass).catch((error: unknown) => {
    if (error instanceof InputError) return undefined;
    throw error;
  });
}

async function defaultFile(
  butler: Butler,
  stored: StoredDataset,
  handle: DatasetHandle,
  format: TableFormat,
): Promise<PlannedFile> {
  const { name, storageClass: className } = stored.ref.datasetType;
  const storageClass = await storageOf(stored);
  const file = (extension: string, content: PlannedFile["content"]): PlannedFile => ({
    path: `${name}/${handle.stem}.${extension}`,
    sources: [stored],
    content,
  });
  if (className === tableStorage.name)
    return file(format, async () => encodeTable(unstamped(await handle.read(tableStorage)), format));
  if (className === jsonStorage.name)
    return file(
      "json",
      async () => `${JSON.stringify(encodeJson(await handle.read(jsonStorage)), null, 2)}\n`,
    );
  return file(storageClass?.extension ?? (posix.extname(stored.path ?? "").slice(1) || "dat"), async () => {
    // A dataset with a selector is only a part of its file.
    if (storageClass && stored.selector !== undefined)
      return storageClass.serialize(await handle.read(storageClass));
    await butler.datastore.checkIntact(stored);
    return stored.bytes ?? { file: butler.datastore.pathOf(stored)! };
  });
}

/** Tells apart files whose names would be the same, if only on a disk that ignores letter case. */
function withDistinctPaths(files: readonly PlannedFile[]): PlannedFile[] {
  const counts = new Map<string, number>();
  for (const { path } of files) counts.set(path.toLowerCase(), (counts.get(path.toLowerCase()) ?? 0) + 1);
  return files.map((file) => {
    if (counts.get(file.path.toLowerCase()) === 1) return file;
    const { dir, name, ext } = posix.parse(file.path);
    const mark = digestOf(
      file.sources.map(({ ref }) => dataIdKey(ref.dataId, ref.datasetType.dimensions)),
    ).slice(0, 6);
    return { ...file, path: posix.join(dir, `${name}_${mark}${ext}`) };
  });
}

/** The files for datasets of one type: those that `exporter` asks for, or else one for each. */
export async function planFiles(
  butler: Butler,
  datasets: readonly StoredDataset[],
  {
    names,
    tableFormat,
    exporter,
  }: { names: DataNames; tableFormat: TableFormat; exporter?: Exporter | undefined },
): Promise<PlannedFile[]> {
  if (datasets.length === 0) return [];
  const storedOf = new Map(datasets.map((stored) => [names.handle(stored), stored]));
  const files = exporter
    ? (await exporter([...storedOf.keys()], { tableFormat })).map((file) => ({
        path: file.path,
        sources: file.sources.map((handle) => storedOf.get(handle)!),
        content: () => file.content(),
      }))
    : await Promise.all(
        [...storedOf].map(([handle, stored]) => defaultFile(butler, stored, handle, tableFormat)),
      );
  return withDistinctPaths(files);
}
