import { brotliDecompressSync, gunzipSync } from "node:zlib";
import type { ColumnMetaData, Compressors, FileMetaData, SchemaElement, SchemaTree } from "hyparquet";
import { decodeJson, encodeJson } from "#core";
import {
  Table,
  type ArrayCell,
  type Cell,
  type Column,
  type ColumnInfo,
  type ColumnInit,
  type TableMeta,
} from "#image";
import { FileFormatError } from "../errors.js";
import { checkLimit } from "../limits.js";
import { NUMERIC_TYPES, type NumericType } from "../numeric-types.js";
import { kindOf, type ColumnKind } from "./column-kind.js";

/** The key of the footer entry that holds units, descriptions and metadata. */
const FOOTER_KEY = "skytask";

interface Footer {
  readonly columns?: readonly ColumnInfo[];
  readonly meta?: TableMeta;
}

const DECOMPRESSORS: Compressors = {
  GZIP: (bytes, length) => gunzipSync(bytes, { maxOutputLength: Math.max(length, 1) }),
  BROTLI: (bytes, length) => brotliDecompressSync(bytes, { maxOutputLength: Math.max(length, 1) }),
};

export async function encodeParquet(table: Table): Promise<Uint8Array> {
  const { parquetWriteBuffer } = await import("hyparquet-writer");
  const footer: Footer = {
    columns: table.columns.map(({ unit, description, shape }) => ({ unit, description, shape })),
    meta: table.meta,
  };
  const dataOf = ({ values, nulls }: Column): unknown[] =>
    Array.from({ length: values.length }, (_, row) => {
      const cell = values[row]!;
      return nulls?.[row] ? null : typeof cell === "object" ? Array.from(cell as ArrayLike<unknown>) : cell;
    });
  const buffer = parquetWriteBuffer({
    schema: [{ name: "root", num_children: table.columns.length }, ...table.columns.flatMap(schemaOf)],
    columnData: table.columns.map((column) => ({ name: column.name, data: dataOf(column) })),
    kvMetadata: [{ key: FOOTER_KEY, value: JSON.stringify(encodeJson(footer)) }],
  });
  return new Uint8Array(buffer);
}

function schemaOf(column: Column): Omit<SchemaElement, "logical_type">[] {
  const { element, lengths } = kindOf(column);
  const leaf = { ...physicalTypeOf(element), repetition_type: "OPTIONAL" } as const;
  if (!lengths) return [{ name: column.name, ...leaf }];
  return [
    { name: column.name, converted_type: "LIST", repetition_type: "OPTIONAL", num_children: 1 },
    { name: "list", repetition_type: "REPEATED", num_children: 1 },
    { name: "element", ...leaf },
  ];
}

function physicalTypeOf(element: ColumnKind["element"]): Pick<SchemaElement, "type" | "converted_type"> {
  if (element === "string") return { type: "BYTE_ARRAY", converted_type: "UTF8" };
  if (element === "bool") return { type: "BOOLEAN" };
  const { name, bitpix } = element;
  if (bitpix < 0) return { type: bitpix === -32 ? "FLOAT" : "DOUBLE" };
  const converted = name.toUpperCase().replace("INT", "INT_") as SchemaElement["converted_type"];
  return { type: bitpix === 64 ? "INT64" : "INT32", converted_type: converted };
}

export async function parseParquet(bytes: Uint8Array, source: string): Promise<Table> {
  const { parquetMetadata, parquetRead, parquetSchema } = await import("hyparquet");
  const file = new Uint8Array(bytes).buffer;
  const metadata = parquetMetadata(file);
  checkFooter(metadata, source);
  const { checkPages } = await import("./parquet-pages.js");
  for (const chunk of chunksOf(metadata)) checkPages(bytes, chunk, metadata.schema, DECOMPRESSORS);
  const rowCount = Number(metadata.num_rows);
  const { children } = parquetSchema(metadata);
  const chunks = new Map(
    children.map(({ element }) => [element.name, new Map<number, ArrayLike<unknown>>()]),
  );
  await parquetRead({
    file,
    metadata,
    compressors: DECOMPRESSORS,
    onChunk: ({ columnName, columnData, rowStart }) => chunks.get(columnName)?.set(rowStart, columnData),
  });
  const json = metadata.key_value_metadata?.find(({ key }) => key === FOOTER_KEY)?.value;
  const footer = (json === undefined ? {} : decodeJson(JSON.parse(json))) as Footer;
  const columns = children.map((tree, index) => {
    const { name } = tree.element;
    const cells = [...chunks.get(name)!].sort(([a], [b]) => a - b).flatMap(([, chunk]) => Array.from(chunk));
    if (cells.length !== rowCount)
      throw new RangeError(`column "${name}" has ${cells.length} of ${rowCount} rows`);
    return { ...footer.columns?.[index], name, ...columnOf(tree, cells) };
  });
  return new Table(columns, { meta: footer.meta ?? {}, source });
}

const chunksOf = ({ row_groups }: FileMetaData): ColumnMetaData[] =>
  row_groups.flatMap(({ columns }) => columns.flatMap(({ meta_data }) => meta_data ?? []));

function checkFooter(metadata: FileMetaData, source: string): void {
  const { num_rows, row_groups } = metadata;
  checkLimit(source, Number(num_rows), "rows");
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
    if (codec !== "UNCOMPRESSED" && codec !== "SNAPPY" && !DECOMPRESSORS[codec]) {
      throw new FileFormatError(
        `${source} is compressed with ${codec}. Save it with Snappy, gzip or Brotli.`,
      );
    }
  }
}

function numericTypeOf({ type, converted_type, logical_type }: SchemaElement): NumericType | undefined {
  let name = converted_type?.toLowerCase().replace("_", "");
  if (logical_type?.type === "INTEGER")
    name = `${logical_type.isSigned ? "" : "u"}int${logical_type.bitWidth}`;
  else if (!logical_type)
    name ??= type === "FLOAT" ? "float32" : type === "DOUBLE" ? "float64" : type?.toLowerCase();
  return NUMERIC_TYPES.find((numeric) => numeric.name === name);
}

function columnOf({ element, children }: SchemaTree, cells: readonly unknown[]): ColumnInit {
  const leaf = element.converted_type === "LIST" ? children[0]?.children[0] : undefined;
  if (leaf?.children.length === 0) {
    return { values: cells.map((cell) => arrayOf(numericTypeOf(leaf.element), (cell ?? []) as unknown[])) };
  }
  const type = numericTypeOf(element);
  if (!type && element.type !== "BOOLEAN")
    return {
      values: cells.map((cell) => plainCell(cell ?? (element.converted_type === "UTF8" ? "" : null))),
    };
  const nulls = Uint8Array.from(cells, (cell) => Number(cell == null));
  return { values: type ? filled(type, cells) : cells.map(Boolean), nulls };
}

function filled(type: NumericType, cells: readonly unknown[]): InstanceType<NumericType["Array"]> {
  const values = new type.Array(cells.length);
  cells.forEach((cell, row) => {
    if (cell != null || type.bitpix < 0) values[row] = (cell ?? NaN) as number | bigint;
  });
  return values;
}

function arrayOf(type: NumericType | undefined, items: readonly unknown[]): ArrayCell {
  if (!type)
    return items.map((item) =>
      typeof item === "boolean" ? item : String(plainCell(item) ?? ""),
    ) as ArrayCell;
  const hasGaps = type.bitpix > 0 && items.some((item) => item == null);
  return hasGaps ? Float64Array.from(items, (item) => Number(item ?? NaN)) : filled(type, items);
}

/** Times become ISO text, and nested values JSON. */
function plainCell(cell: unknown): Exclude<Cell, ArrayCell> {
  if (cell instanceof Date) return cell.toISOString();
  return typeof cell === "object" && cell !== null
    ? JSON.stringify(encodeJson(cell))
    : (cell as Exclude<Cell, ArrayCell>);
}
