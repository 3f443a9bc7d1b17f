import type { Butler } from "#butler";
import { mapValues } from "#core";
import { DataNames } from "#datasets";
import { columns } from "../terminal/columns.js";

type Row = Readonly<Record<string, { toString(): string } | null | undefined>>;

/** The collections and the dataset types. */
export async function listContents(butler: Butler): Promise<Row[]> {
  const [collections, types] = [await butler.queryCollections(), await butler.queryDatasetTypes()];
  return [
    ...collections.map(({ name, kind, children }) => ({
      name,
      kind: `${kind} collection`,
      details: children?.join(", "),
    })),
    ...types.map(({ name, dimensions, storageClass, isCalibration }) => ({
      name,
      kind: isCalibration ? "calibration type" : "dataset type",
      details: `{${butler.dimensions.minimal(dimensions).join(", ")}} ${storageClass}`,
    })),
  ];
}

/** The datasets of a type, or the records of a dimension. */
export async function listNamed(
  butler: Butler,
  name: string,
  flags: { collections?: string[]; where?: string },
): Promise<Row[]> {
  const { where } = flags;
  if (butler.dimensions.has(name) && !(await butler.findDatasetType(name)))
    return butler.queryDimensionRecords(name, { where });
  const known = await butler.queryCollections();
  const collections =
    flags.collections ?? known.filter(({ kind }) => kind === "RUN").map((each) => each.name);
  const refs = await butler.queryDatasets(name, {
    collections,
    where,
    findFirst: flags.collections !== undefined,
  });
  const validity = new Map<string, string[]>();
  for (const collection of known.filter(
    (each) => each.kind === "CALIBRATION" && collections.includes(each.name),
  )) {
    for (const { ref, timespan } of await butler.queryCertifications(collection.name, name)) {
      validity.set(ref.id, [...(validity.get(ref.id) ?? []), String(timespan)]);
    }
  }
  const names = await DataNames.load(
    butler,
    refs.map(({ dataId }) => dataId),
  );
  return refs.map(({ id, dataId, run }) => ({
    data: names.title(dataId),
    ...dataId,
    run,
    ...(validity.size > 0 && { valid: validity.get(id)?.join(" ") }),
  }));
}

/** Prints rows as a table, or as JSON. */
export function printRows(rows: readonly Row[], asJson = false): void {
  const headings = Object.keys(rows[0] ?? {});
  const plain = (value: Row[string]): string | number =>
    typeof value === "number" ? value : (value?.toString() ?? "");
  if (asJson)
    console.log(
      JSON.stringify(rows.map((row) => mapValues(row, (value) => (value == null ? null : plain(value))))),
    );
  else
    console.log(
      rows.length === 0
        ? "Nothing matches."
        : columns([headings, ...rows.map((row) => headings.map((key) => plain(row[key])))]),
    );
}
