import { StorageClass } from "#butler";
import { Table } from "#image";
import { encodeTable, readTable } from "#io";
import { fileOf } from "./content.js";

/** Carries a table's `source` through storage, so that a task's complaint about a cell names the user's file. */
const SOURCE_KEY = "skytask_source";

/** The storage class `Table`, kept as a FITS binary table. */
export const tableStorage = new StorageClass<Table>({
  name: "Table",
  valueType: Table,
  extension: "fits",
  serialize: (table) =>
    encodeTable(table.source === undefined ? table : table.withMeta({ [SOURCE_KEY]: table.source }), "fits"),
  async deserialize(content) {
    const table = await readTable(await fileOf(content));
    const { [SOURCE_KEY]: source, ...meta } = table.meta;
    return new Table(table.columns, { meta, source: source as string | undefined });
  },
});
