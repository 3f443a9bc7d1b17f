import { Table, type ColumnInit } from "#image";
import { FileFormatError, damageError } from "../../errors.js";
import { readRange } from "../../files/byte-source.js";
import { checkLimit } from "../../limits.js";
import type { HduRecord } from "../scan.js";
import { readAsciiField } from "./ascii.js";
import { readField } from "./binary.js";
import { layoutOf, shapeOf } from "./layout.js";
import { metaFromHeader } from "./meta.js";

export async function readTableHdu(record: HduRecord): Promise<Table> {
  const { source, header, place } = record;
  if (header.get("ZTABLE") === true) {
    throw new FileFormatError(
      `${place} is a tile-compressed table, which is not supported. Unpack it with funpack.`,
    );
  }
  checkLimit(place, shapeOf(record).rowCount, "rows");
  const data = await readRange(source, record.dataOffset, record.dataSize);
  const text = (keyword: string): string | undefined => header.get(keyword)?.toString();
  const names = new Set<string>();
  const columns = readColumns(record, data).map(([number, cells]) => {
    let name = text(`TTYPE${number}`) || `col${number}`;
    while (names.has(name)) name += `_${number}`;
    names.add(name);
    return { ...cells, name, unit: text(`TUNIT${number}`), description: text(`TCOMM${number}`) };
  });
  try {
    return new Table(columns, { meta: metaFromHeader(header), source: source.name });
  } catch (error) {
    throw damageError(place, error);
  }
}

function readColumns(record: HduRecord, data: Buffer): [number, ColumnInit][] {
  if (record.header.getString("XTENSION")?.toUpperCase() === "TABLE") {
    return shapeOf(record).numbers.map((number) => [number, readAsciiField(record, number, data)]);
  }
  const layout = layoutOf(record);
  return layout.fields
    .filter(({ width }) => width > 0)
    .map((field) => [field.number, readField(record, layout, field, data)]);
}
