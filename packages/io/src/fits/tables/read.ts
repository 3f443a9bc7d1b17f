import { Table, type ColumnInit, type Header } from "#image";
import { FileFormatError, parsing } from "../../errors.js";
import { readRange } from "../../files/byte-source.js";
import { checkLimit, checkTextCells } from "../../limits.js";
import { parseAstropyYaml, withAstropyInfo } from "../../tables/astropy-meta.js";
import { applyMaskColumns } from "../../tables/mask-columns.js";
import type { HduRecord } from "../scan.js";
import { readAsciiField } from "./ascii.js";
import { readField, readHeapField } from "./binary.js";
import { damagedTable, layoutOf, shapeOf, type TableLayout } from "./layout.js";
import { metaFromHeader } from "./meta.js";
import { splitRows, type FieldBytes } from "./transpose.js";

/** Rows pass through a buffer of about this size, so that a table is not held twice. */
const CHUNK_BYTES = 2 ** 21;

export async function readTableHdu(record: HduRecord): Promise<Table> {
  const { source, header, place } = record;
  if (header.get("ZTABLE") === true) {
    throw new FileFormatError(
      `${place} is a tile-compressed table, which is not supported. Unpack it with funpack.`,
    );
  }
  const { rowCount, numbers } = shapeOf(record);
  checkLimit(place, rowCount, "rows");
  const isAscii = header.getString("XTENSION")?.toUpperCase() === "TABLE";
  const isPlain = (number: number): boolean =>
    (isAscii ? /^[IFED]/i : /^1?[LBIJKED]/i).test(header.getString(`TFORM${number}`) ?? "");
  checkTextCells(
    place,
    rowCount * Math.max(numbers.filter((number) => !isPlain(number)).length, Number(isAscii)),
  );
  checkLimit(source.name, record.dataSize, "bytes in memory");
  const text = (keyword: string): string | undefined => header.get(keyword)?.toString();
  const names = new Set<string>();
  const columns = (await (isAscii ? readAsciiColumns(record) : readBinaryColumns(record))).map(
    ([number, cells]) => {
      let name = text(`TTYPE${number}`) || `col${number}`;
      while (names.has(name)) name += `_${number}`;
      names.add(name);
      const [unit, description, ucd, frame] = ["TUNIT", "TCOMM", "TUCD", "TFRAM"].map((stem) =>
        text(`${stem}${number}`),
      );
      return { ...cells, name, unit, description, ucd, frame, epoch: header.getNumber(`TEPOC${number}`) };
    },
  );
  return parsing(place, () => {
    const yaml = astropyYamlIn(header);
    const described =
      yaml === undefined ? columns : withAstropyInfo(columns, parseAstropyYaml(yaml, place).value);
    return applyMaskColumns(new Table(described, { meta: metaFromHeader(header), source: source.name }));
  });
}

/** astropy keeps what cards cannot say, such as a `SkyCoord`'s frame, as YAML in comments. A `\` continues a line. */
function astropyYamlIn({ cards }: Header): string | undefined {
  const lines = cards.filter(({ keyword }) => keyword === "COMMENT").map(({ value }) => String(value));
  const [start, end] = ["BEGIN", "END"].map((word) =>
    lines.indexOf(`--${word}-ASTROPY-SERIALIZED-COLUMNS--`),
  );
  if (start! < 0 || end! < start!) return undefined;
  return lines
    .slice(start! + 1, end)
    .join("\n")
    .replaceAll("\\\n", "");
}

const dataOf = ({ source, dataOffset, dataSize }: HduRecord): Promise<Buffer> =>
  readRange(source, dataOffset, dataSize);

async function readAsciiColumns(record: HduRecord): Promise<[number, ColumnInit][]> {
  const data = await dataOf(record);
  return shapeOf(record).numbers.map((number) => [number, readAsciiField(record, number, data)]);
}

async function readBinaryColumns(record: HduRecord): Promise<[number, ColumnInit][]> {
  const layout = layoutOf(record);
  const { rowBytes, rowCount } = layout;
  if (rowBytes * rowCount > record.dataSize) throw damagedTable(record, "its rows do not fit in its data");
  const fields = layout.fields
    .filter(({ width }) => width > 0)
    .map((field) => ({ ...field, bytes: Buffer.alloc(field.pointerBytes ? 0 : rowCount * field.width) }));
  const inRows = fields.filter(({ pointerBytes }) => !pointerBytes);
  const data = inRows.length < fields.length ? await dataOf(record) : undefined;
  if (data) splitRows(data.subarray(0, rowBytes * rowCount), rowBytes, inRows, 0);
  else if (inRows.length > 0) await readInChunks(record, layout, inRows);
  return fields.map((field) => [
    field.number,
    field.pointerBytes ? readHeapField(record, layout, field, data!) : readField(record, field, field.bytes),
  ]);
}

function readInChunks(
  { source, dataOffset }: HduRecord,
  { rowBytes, rowCount }: TableLayout,
  fields: readonly FieldBytes[],
): Promise<void> {
  const step = Math.min(Math.ceil(CHUNK_BYTES / rowBytes), rowCount);
  const chunk = Buffer.alloc(step * rowBytes);
  return source.use(async (fill) => {
    for (let first = 0; first < rowCount; first += step) {
      const rows = chunk.subarray(0, (rowCount - first) * rowBytes);
      await fill(rows, dataOffset + first * rowBytes);
      splitRows(rows, rowBytes, fields, first);
    }
  });
}
