import { safeName, tableStorage, type DatasetHandle, type Exporter, type ExportFile } from "#datasets";
import type { Table } from "#image";
import { compareNames } from "../niriss.js";
import { fluxesOf, formatTable } from "./text.js";

const lowerName = (value: unknown): string => safeName(String(value).toLowerCase());
const rootOf = ({ ref: { dataId } }: DatasetHandle): string =>
  `${lowerName(dataId.band)}_${lowerName(dataId.subarray)}`;

function textFile(handle: DatasetHandle, name: string, view = (table: Table): Table => table): ExportFile {
  return {
    path: `${handle.ref.datasetType.name}/${name}`,
    sources: [handle],
    content: async () => formatTable(view(await handle.read(tableStorage))),
  };
}

/** Each exposure's dataset with a stem like `f090w_sub128_1`, which counts a root's exposures in order of name. */
function numbered(handles: readonly DatasetHandle[]): [DatasetHandle, string][] {
  const nameOf = (handle: DatasetHandle): string => String(handle.record("exposure")?.obs_id);
  const counts = new Map<string, number>();
  return handles
    .toSorted((a, b) => compareNames(nameOf(a), nameOf(b)))
    .map((handle) => {
      const root = rootOf(handle);
      counts.set(root, (counts.get(root) ?? 0) + 1);
      return [handle, `${root}_${counts.get(root)!}`];
    });
}

export const exporters: Readonly<Record<string, Exporter>> = {
  encircled_energy: (handles) =>
    numbered(handles).flatMap(([handle, stem]) => [
      textFile(handle, `${stem}.radtab`, (table) =>
        table.select(["Radius", "Rad_arcsec", "CountRate", "errCountRate"]),
      ),
      textFile(handle, `${stem}.fluxes`, fluxesOf),
    ]),
  surface_brightness: (handles) =>
    numbered(handles).map(([handle, stem]) => textFile(handle, `${stem}.sbtab`)),
  mean_encircled_energy: (handles) => handles.map((handle) => textFile(handle, `${rootOf(handle)}.avtab`)),
  mean_surface_brightness: (handles) =>
    handles.map((handle) => textFile(handle, `${rootOf(handle)}.avsbtab`)),
  total_count_rates: (handles) =>
    handles.map((handle) => textFile(handle, `${lowerName(handle.ref.dataId.subarray)}_totfluxes.out`)),
  predicted_count_rates: (handles) => handles.map((handle) => textFile(handle, "predicted.out")),
};
