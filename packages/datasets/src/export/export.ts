import { dirname, join } from "node:path";
import {
  compareDataIds,
  dataIdKey,
  type Butler,
  type DatasetRef,
  type DatasetType,
  type Serialized,
  type StoredDataset,
} from "#butler";
import { groupBy } from "#core";
import { DataNames } from "../names.js";
import { Destination, piecesOf, type TypedFile } from "./destination.js";
import { removeLeftovers } from "./leftovers.js";
import { Mirror } from "./mirror.js";
import type { ExportOptions, ExportResult } from "./options.js";

export const placeOf = ({ dataId, datasetType }: DatasetRef): string =>
  dataIdKey(dataId, datasetType.dimensions);

/** The dataset types that users care about: all but each task's config, metadata and log, unless those are `asked` for. */
export async function exportableTypes(butler: Butler, asked?: ReadonlySet<string>): Promise<DatasetType[]> {
  const types = await butler.queryDatasetTypes();
  const labels = types
    .filter(({ storageClass }) => storageClass === "TaskMetadata")
    .map(({ name }) => name.replace(/_metadata$/, ""));
  const automatic = new Set(
    labels.flatMap((label) => [`${label}_config`, `${label}_metadata`, `${label}_log`]),
  );
  return types.filter(({ name }) => !automatic.has(name) || asked?.has(name));
}

async function datasetsOf(
  butler: Butler,
  type: string,
  { collections, run }: ExportOptions,
): Promise<StoredDataset[]> {
  const found = await butler.queryStored(type, { collections });
  if (!run) return found;
  const isOfType = ({ datasetType }: DatasetRef): boolean => datasetType.name === type;
  const own = run.outputs.filter(isOfType);
  const [places, ids] = [
    new Set(run.planned.filter(isOfType).map(placeOf)),
    new Set(own.map(({ id }) => id)),
  ];
  const kept = found.filter(({ ref }) => ids.delete(ref.id) || !places.has(placeOf(ref)));
  if (ids.size === 0) return kept;
  const displaced = await butler.getStored(own.filter(({ id }) => ids.has(id)));
  return [...kept, ...displaced].sort((a, b) => compareDataIds(a.ref.dataId, b.ref.dataId));
}

/**
 * Writes one file of our own into a folder, unless the user has one of that name there. Says whether it did.
 * @internal
 */
export function exportFile(out: string, path: string, content: Serialized | string): Promise<boolean> {
  return new Mirror(out).write(path, path, "", piecesOf(content));
}

/**
 * Deletes a file that {@link exportFile} wrote, unless the user has changed it since.
 * @internal
 */
export function removeExportedFile(out: string, path: string): Promise<void> {
  return new Mirror(out).remove(path);
}

/**
 * Makes a folder mirror collections: files are written for new datasets, and removed for those that are gone.
 * A file that skytask did not write, or that has been changed since, is never touched.
 */
export async function exportCollection(butler: Butler, options: ExportOptions): Promise<ExportResult> {
  // The journal is read first, so that no file of a run that ends meanwhile is taken for out of date.
  const destination = new Destination(butler, options);
  const datasets = new Map<string, StoredDataset[]>();
  for (const type of options.types ?? (await exportableTypes(butler, options.only)).map(({ name }) => name)) {
    const list = await datasetsOf(butler, type, options);
    if (options.types || !(await destination.isForeign(type, list))) datasets.set(type, list);
  }
  const names = await DataNames.load(
    butler,
    [...datasets.values()].flat().map(({ ref }) => ref.dataId),
  );
  removeLeftovers(options.out);
  let planned: TypedFile[] = [];
  for (const [type, list] of datasets) {
    const files = await destination.plan(type, list, names);
    for (const folder of new Set([type, ...files.map(({ path }) => dirname(path))]))
      removeLeftovers(join(options.out, folder));
    await destination.removeOthers(type, files);
    planned = planned.concat(files);
  }
  const endings = await destination.update(planned, butler.tracer());
  const locate = (files: readonly TypedFile[]): string[] => files.map((file) => destination.locate(file));
  const current = groupBy(
    planned.filter((_, index) => endings[index] === "current"),
    ({ type }) => type,
  );
  return {
    files: new Map(Array.from(current, ([type, files]) => [type, locate(files)])),
    obstructed: locate(planned.filter((_, index) => endings[index] === "obstructed")),
  };
}
