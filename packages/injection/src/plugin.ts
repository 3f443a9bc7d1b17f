import { readTables, tableStorage, type Ingester } from "#datasets";
import { parseFileInput } from "#io";
import type { Plugin } from "#report";
import { injectionSection } from "./report/section.js";
import { InjectConfig } from "./tasks/config.js";

const CATALOG = { name: "injection_catalog", dimensions: [], storageClass: tableStorage };

/** Lists the stamps that the rows name, so that a change in one counts as a change in the catalogue. */
const ingestCatalog: Ingester = async ({ paths, readers }) => {
  const table = await readTables(paths);
  const configs = readers.filter((config) => config instanceof InjectConfig);
  const stamps = (configs.length > 0 ? configs : [new InjectConfig()]).flatMap(
    ({ colStamp, stampPrefix }) => {
      const names = table.has(colStamp) ? table.strings(colStamp).map((name) => name.trim()) : [];
      return names.filter(Boolean).map((name) => parseFileInput(stampPrefix + name).path!);
    },
  );
  return [{ kind: CATALOG, dataId: {}, content: { value: table }, dependencies: [...new Set(stamps)] }];
};

/** What the injection tasks add to ingest and to the report. */
export const injectionPlugin: Plugin = {
  ingesters: { [CATALOG.name]: ingestCatalog },
  report: injectionSection,
};
