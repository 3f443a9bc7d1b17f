import type { ColumnMetaData, Compressors, PageHeader, SchemaElement } from "hyparquet";
import { parquetHeader } from "hyparquet/src/column.js";
import { decompressPage } from "hyparquet/src/datapage.js";
import { getMaxDefinitionLevel, getMaxRepetitionLevel, getSchemaPath } from "hyparquet/src/schema.js";
import { runsOf } from "./parquet-runs.js";

/** A page whose sizes fit together. */
export interface Page {
  readonly isDictionary: boolean;
  /** How many values it has, with its nulls. */
  readonly count: number;
  readonly encoding: string;
  /** The runs of its definition levels, if the column has any. */
  readonly definitions?: Uint8Array | undefined;
  /** Its encoded values, uncompressed. */
  readonly body: () => Uint8Array;
}

const viewOf = (bytes: Uint8Array): DataView => new DataView(bytes.buffer, bytes.byteOffset, bytes.length);

function counted(value: number | undefined, most: number): number {
  if (value !== undefined && Number.isInteger(value) && value >= 0 && value <= most) return value;
  throw new RangeError("a page has an impossible size");
}

/** Checks a page of values. `levelBits` are the widths of its two kinds of level. */
function checkDataPage(
  header: PageHeader,
  body: Uint8Array,
  levelBits: readonly number[],
  most: number,
  unpack: (bytes: Uint8Array, size: number) => Uint8Array,
): Page {
  const v2 = header.type === "DATA_PAGE_V2" ? header.data_page_header_v2 : undefined;
  const { num_values, encoding = "" } = v2 ?? header.data_page_header ?? {};
  const count = counted(num_values, most);
  const statedLengths = v2 && [v2.repetition_levels_byte_length, v2.definition_levels_byte_length];
  let rest = v2 ? body : unpack(body, header.uncompressed_page_size);

  /** Checks runs. Without a stated length, they follow their own. */
  const takeRuns = (bitWidth: number, stated?: number): Uint8Array => {
    const start = stated === undefined ? 4 : 0;
    const end = start + counted(stated ?? viewOf(rest).getUint32(0, true), rest.length - start);
    const runs = rest.subarray(start, end);
    runsOf(runs, bitWidth, count);
    rest = rest.subarray(end);
    return runs;
  };
  const [, definitions] = levelBits.map((bitWidth, index) => {
    if (!statedLengths) return bitWidth > 0 ? takeRuns(bitWidth) : undefined;
    const runs = takeRuns(bitWidth, counted(statedLengths[index], body.length));
    return bitWidth > 0 ? runs : undefined;
  });
  if (v2) counted(v2.num_nulls, count);
  const size = header.uncompressed_page_size - (body.length - rest.length);
  const unpacked = (): Uint8Array =>
    v2 && v2.is_compressed !== false && size > 0 ? unpack(rest, size) : rest;
  const page = { isDictionary: false, count, encoding, definitions };
  if (encoding !== "RLE" && !encoding.endsWith("DICTIONARY")) return { ...page, body: unpacked };

  const values = (rest = unpacked());
  if (encoding === "RLE" && values.length > 0) takeRuns(1);
  else if (values[0]) runsOf(values.subarray(1), counted(values[0], 32), count);
  return { ...page, body: () => values };
}

/**
 * A column's pages. Throws a `RangeError` unless their sizes fit together: the decoders trust them, so
 * that one damaged byte could make it loop for ever or fill the memory.
 */
export function* pagesOf(
  file: Uint8Array,
  column: ColumnMetaData,
  schema: SchemaElement[],
  compressors: Compressors,
): Generator<Page> {
  const first = Number(column.dictionary_page_offset ?? 0) || Number(column.data_page_offset);
  const start = counted(first, file.length);
  const chunk = file.subarray(start, start + counted(Number(column.total_compressed_size), file.length));
  const schemaPath = getSchemaPath(schema, column.path_in_schema);
  const levels = [getMaxRepetitionLevel(schemaPath), getMaxDefinitionLevel(schemaPath)];
  const levelBits = levels.map((level) => 32 - Math.clz32(level));
  const unpack = (bytes: Uint8Array, size: number): Uint8Array =>
    decompressPage(bytes, size, column.codec, compressors);

  let remaining = Number(column.num_values);
  for (const reader = { view: viewOf(chunk), offset: 0 }; reader.offset < chunk.length - 1;) {
    const header = parquetHeader(reader);
    const size = counted(
      header.uncompressed_page_size,
      Math.min(Number(column.total_uncompressed_size), 2 ** 31),
    );
    const end = reader.offset + counted(header.compressed_page_size, chunk.length - reader.offset);
    const body = chunk.subarray(reader.offset, end);
    reader.offset = end;
    if (header.type === "DICTIONARY_PAGE") {
      const count = counted(header.dictionary_page_header?.num_values, 8 * size);
      yield { isDictionary: true, count, encoding: "PLAIN", body: () => unpack(body, size) };
    } else {
      const page = checkDataPage(header, body, levelBits, remaining, unpack);
      remaining -= page.count;
      yield page;
    }
  }
  if (remaining > 0)
    throw new RangeError(`column "${column.path_in_schema.join(".")}" lacks ${remaining} values`);
}
