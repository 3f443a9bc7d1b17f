import type { ColumnData, ColumnMetaData, FileMetaData, SchemaElement, SchemaTree } from "hyparquet";
import { decodeJson, groupBy } from "#core";
import { Table } from "#image";
import { FileFormatError } from "../errors.js";
import { checkLimit, checkTextCells } from "../limits.js";
import { arrowFieldMetadata } from "./arrow-schema.js";
import { astropyMeta, parseAstropyYaml, withAstropyInfo, type NamedColumn } from "./astropy-meta.js";
import { decompressorsFor } from "./parquet-codecs.js";
import { columnBuilder, numericTypeOf } from "./parquet-columns.js";
import type { Page } from "./parquet-pages.js";
import { FOOTER_KEY, type Footer } from "./parquet-write.js";
import { votableColumnInfo } from "./votable/read.js";

export async function parseParquet(bytes: Uint8Array, source: string): Promise<Table> {
  const { parquetMetadata, parquetRead, parquetSchema } = await import("hyparquet");
  const isWhole = bytes.byteLength === bytes.buffer.byteLength;
  const file = (isWhole ? bytes : new Uint8Array(bytes)).buffer as ArrayBuffer;
  const metadata = parquetMetadata(file);
  const { children } = parquetSchema(metadata);
  checkFooter(metadata, children, source);
  const compressors = await decompressorsFor(chunksOf(metadata).map(({ codec }) => codec));
  const [{ pagesOf }, { readFlatColumn }] = await Promise.all([
    import("./parquet-pages.js"),
    import("./parquet-flat.js"),
  ]);
  const rowCount = Number(metadata.num_rows);
  const groups = metadata.row_groups
    .filter(({ num_rows }) => num_rows > 0)
    .map((group) => ({
      group,
      chunksByName: groupBy(group.columns, ({ meta_data }) => meta_data?.path_in_schema[0]),
    }));
  const columns: NamedColumn[] = [];
  for (const tree of children) {
    const { name } = tree.element;
    const schema = [{ ...metadata.schema[0]!, num_children: 1 }, ...elementsOf(tree)];
    // Shown one column of one group, the library takes linear time, and boxes few values at once.
    const parts = groups.map(({ group, chunksByName }) => {
      const row_groups = [{ ...group, columns: chunksByName.get(name) ?? [] }];
      return { ...metadata, schema, num_rows: group.num_rows, row_groups };
    });
    const pagesIn = (part: FileMetaData): Iterable<Page>[] =>
      chunksOf(part).map((chunk) => pagesOf(bytes, chunk, schema, compressors));
    const flat = parts.every(hasOneValuePerRow) && readFlatColumn(tree, parts.flatMap(pagesIn), rowCount);
    if (flat) {
      columns.push({ name, ...flat });
      continue;
    }
    const column = columnBuilder(tree, rowCount);
    let count = 0;
    for (const part of parts) {
      // Stepping through the pages checks them.
      for (const pages of pagesIn(part)) Array.from(pages, ({ count }) => count);
      const pieces: ColumnData[] = [];
      await parquetRead({ file, metadata: part, compressors, onChunk: (piece) => pieces.push(piece) });
      const end = count + Number(part.num_rows);
      for (const { columnData } of pieces.sort((a, b) => a.rowStart - b.rowStart)) {
        if (count + columnData.length <= end) column.set(columnData, count);
        count += columnData.length;
      }
      if (count !== end)
        throw new RangeError(`column "${name}" has ${count} rows, where ${end} are expected`);
    }
    columns.push({ name, ...column.finish() });
  }
  return withFooter(columns, metadata, source);
}

/** Adds what the footer says, as skytask, astropy, Arrow or the Virtual Observatory write it. */
function withFooter(columns: readonly NamedColumn[], metadata: FileMetaData, source: string): Table {
  const entry = (wanted: string): string | undefined =>
    metadata.key_value_metadata?.find(({ key }) => key === wanted)?.value;
  const [json, yaml, arrow, xml] = [
    FOOTER_KEY,
    "table_meta_yaml",
    "ARROW:schema",
    "IVOA.VOTable-Parquet.content",
  ].map(entry);
  const footer = (json === undefined ? {} : decodeJson(JSON.parse(json))) as Footer;
  const fields = arrow === undefined ? undefined : arrowFieldMetadata(arrow);
  const votable = xml === undefined ? undefined : votableColumnInfo(xml, source);
  const described = columns.map((column, index) => {
    const own = fields?.get(column.name);
    const info = {
      unit: own?.get("unit") ?? own?.get("units"),
      description: own?.get("description"),
      ucd: own?.get("ucd"),
    };
    return { ...info, ...votable?.get(column.name), ...footer.columns?.[index], ...column };
  });
  if (yaml === undefined) return new Table(described, { meta: footer.meta ?? {}, source });
  const header = parseAstropyYaml(yaml, source);
  return new Table(withAstropyInfo(described, header.value), { meta: astropyMeta(header), source });
}

const elementsOf = ({ element, children }: SchemaTree): SchemaElement[] => [
  element,
  ...children.flatMap(elementsOf),
];

const chunksOf = ({ row_groups }: FileMetaData): ColumnMetaData[] =>
  row_groups.flatMap(({ columns }) => columns.flatMap(({ meta_data }) => meta_data ?? []));

function hasOneValuePerRow(part: FileMetaData): boolean {
  const [chunk, other] = chunksOf(part);
  return !other && chunk?.num_values === part.num_rows;
}

function checkFooter(metadata: FileMetaData, columns: readonly SchemaTree[], source: string): void {
  const { num_rows, row_groups } = metadata;
  checkLimit(source, Number(num_rows), "rows");
  checkLimit(source, columns.length, "columns");
  checkLimit(source, 8 * columns.length * Number(num_rows), "bytes in memory");
  const isOnHeap = ({ element }: SchemaTree): boolean =>
    !numericTypeOf(element) && element.type !== "BOOLEAN";
  checkTextCells(source, columns.filter(isOnHeap).length * Number(num_rows));
  if (row_groups.some((group) => group.num_rows < 0)) throw new RangeError("a row count is negative");
  if (row_groups.reduce((sum, group) => sum + Number(group.num_rows), 0) !== Number(num_rows)) {
    throw new RangeError("its row counts disagree");
  }
  const chunks = chunksOf(metadata);
  checkLimit(
    source,
    chunks.reduce((sum, chunk) => sum + Number(chunk.total_uncompressed_size), 0),
    "bytes in memory",
  );
  for (const { codec, num_values } of chunks) {
    checkLimit(source, Number(num_values), "rows");
    if (codec === "LZO")
      throw new FileFormatError(`${source} is compressed with LZO. Save it with Snappy or Zstandard.`);
  }
}
