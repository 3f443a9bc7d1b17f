import { isPlainObject, encodeJson, type YamlNode } from "#core";
import { Table, type ArrayCell, type Column, type ColumnInit } from "#image";
import { FileFormatError } from "../errors.js";
import { checkLimit, checkTextCells } from "../limits.js";
import { NUMERIC_TYPES, type NumericType } from "../numeric-types.js";
import { astropyMeta, parseAstropyYaml, withAstropyInfo } from "./astropy-meta.js";
import { cellTexts, encodeDelimited, quote } from "./cell-text.js";
import { kindOf } from "./column-kind.js";
import { NUMBERED_NAME } from "./data-rows.js";
import { RecordCursor, WHITESPACE } from "./records.js";
import { TypedColumn, storeNumber } from "./typed-column.js";

export const looksLikeEcsv = (text: string): boolean => /^\s*# ?%ECSV/.test(text);

export function encodeEcsv(table: Table): Uint8Array {
  const field = (text: string): string => (/[^!$-~]|^$/.test(text) ? quote(text) : text);
  const meta = Object.entries(table.meta).filter(([, value]) => value !== undefined);
  // Refuses what cannot be stored, such as a value that contains itself.
  encodeJson(table.meta);
  const header = [
    "%ECSV 1.0",
    "---",
    table.columns.length > 0 ? "datatype:" : "datatype: []",
    ...table.columns.map((column) => `- ${flowYaml(describe(column))}`),
    ...(meta.length > 0 ? ["meta: !!omap"] : []),
    ...meta.map(([key, value]) => `- ${flowYaml({ [key]: value })}`),
    "schema: astropy-2.0",
  ];
  return encodeDelimited(
    [...header.map((line) => `# ${line}`), table.columnNames.map(field).join(" ")],
    table.columns,
    " ",
    (column) => cellTexts(column, kindOf(column).shape).map(field),
  );
}

/**
 * What {@link encodeEcsv} wrote, with one entry of its metadata set to a list of texts. Anything else passes as it is.
 * @internal
 */
export function withEcsvMeta(file: Buffer, key: string, texts: readonly string[]): Uint8Array {
  const end = file.indexOf("\n# schema: astropy-2.0\n");
  if (end < 0) return file;
  const isOldEntry = (line: string): boolean => new RegExp(`^# - \\{ ?"?${key}"?:`).test(line);
  const lines = file
    .toString("utf8", 0, end)
    .split("\n")
    .filter((line) => !isOldEntry(line));
  if (!lines.includes("# meta: !!omap")) lines.push("# meta: !!omap");
  return Buffer.concat([
    Buffer.from([...lines, `# - ${flowYaml({ [key]: texts })}`].join("\n")),
    file.subarray(end),
  ]);
}

function describe(column: Column): object {
  const { name, unit, description, ucd, frame, epoch } = column;
  const meta = (ucd ?? frame ?? epoch) === undefined ? undefined : { ucd, frame, epoch };
  const { element, lengths, shape } = kindOf(column);
  const type = typeof element === "string" ? element : element.name;
  const subtype =
    lengths && `${type === "string" ? "str" : type}[${shape?.toReversed().join(",") ?? "null"}]`;
  return { name, unit, datatype: lengths ? "string" : type, description, meta, subtype };
}

/** One line that means the same in YAML 1.2 and in astropy's YAML 1.1, where `1e-5` is text and `no` is false. */
function flowYaml(value: unknown): string {
  if (value == null) return "null";
  if (typeof value === "boolean" || typeof value === "bigint") return String(value);
  if (typeof value === "string") {
    if (/^[a-z_]\w*$/i.test(value) && !/^(null|none|true|false|yes|no|on|off)$/i.test(value)) return value;
    return JSON.stringify(value).replace(/[^ -~]/gu, (character) => {
      const hex = character.codePointAt(0)!.toString(16);
      return hex.length > 4 ? `\\U${hex.padStart(8, "0")}` : `\\u${hex.padStart(4, "0")}`;
    });
  }
  if (typeof value === "number") {
    if (!Number.isFinite(value)) return Number.isNaN(value) ? ".nan" : value > 0 ? ".inf" : "-.inf";
    if (Object.is(value, -0)) return "-0.0";
    const text = Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
    return text.replace(/^(-?\d+)e/, "$1.0e");
  }
  if (Array.isArray(value) || ArrayBuffer.isView(value))
    return `[${Array.from(value as unknown[], flowYaml).join(", ")}]`;
  if (!isPlainObject(value)) return flowYaml(encodeJson(value));
  const entries = Object.entries(value).filter(([, item]) => item !== undefined);
  return `{${entries.map(([key, item]) => `${flowYaml(key)}: ${flowYaml(item)}`).join(", ")}}`;
}

export function parseEcsv(text: string, source: string, lineCount: number): Table {
  const header = parseHeader(text, source);
  const descriptions = header.entries?.get("datatype")?.items;
  if (!descriptions)
    throw new FileFormatError(`${source} is ECSV without a "datatype" list. Restore its header.`);
  checkLimit(source, descriptions.length, "columns");
  const delimiter = header.entries.get("delimiter")?.value === "," ? "," : WHITESPACE;
  // astropy puts no quotes around a name like "#1".
  const startsWithText = descriptions[0]?.entries?.get("datatype")?.value === "string";
  const cursor = new RecordCursor(
    text,
    delimiter,
    source,
    (line) => startsWithText && NUMBERED_NAME.test(line),
  );
  const checkWidth = (): void => {
    if (cursor.width === descriptions.length) return;
    throw new FileFormatError(
      `${source}, line ${cursor.line}: there are ${cursor.width} cells, but the ECSV header lists ${descriptions.length} columns. ` +
        'Put quotes around text with spaces, and write "" for an empty cell.',
    );
  };
  cursor.next();
  checkWidth();
  const columns = descriptions.map((node, index) => {
    const property = (key: string): string | undefined => {
      const { value, text: spelling } = node.entries?.get(key) ?? {};
      return typeof value === "string" ? value : spelling;
    };
    const [datatype, subtype] = [property("datatype") ?? "string", property("subtype") ?? ""];
    const info = {
      name: property("name") ?? cursor.cell(index),
      unit: property("unit"),
      description: property("description"),
    };
    return { info, type: subtype || datatype, cells: cellReader(datatype, subtype) };
  });
  checkTextCells(
    source,
    (lineCount - cursor.line) * columns.filter(({ cells }) => !(cells instanceof TypedColumn)).length,
  );
  while (cursor.next()) {
    checkWidth();
    for (let index = 0; index < columns.length; index++) {
      const { info, type, cells } = columns[index]!;
      if (cells.addPlain?.(text, cursor.starts[index]!, cursor.ends[index]!)) continue;
      if (cells.addText(cursor.cell(index))) continue;
      throw new FileFormatError(
        `${source}, line ${cursor.line}, column "${info.name}": "${cursor.cell(index).slice(0, 60)}" is not of type ${type}. Correct the cell or the header.`,
      );
    }
  }
  return new Table(
    withAstropyInfo(
      columns.map(({ info, cells }) => ({ ...cells.finish(), ...info })),
      header.value,
    ),
    { meta: astropyMeta(header), source },
  );
}

function parseHeader(text: string, source: string): YamlNode {
  const end = text.search(/^[^\S\r\n]*[^#\s]/m);
  const head = end < 0 ? text : text.slice(0, end);
  // Counting comes first, as it takes far less time than parsing.
  checkLimit(source, (head.slice(0, 2 ** 24).match(/[{, ]datatype: [a-z]/g) ?? []).length, "columns");
  // The signature and comments become blank lines, which keeps line numbers true.
  const yaml = head.replace(/^[^\S\r\n]*#(?: ?%ECSV|#).*/gm, "").replace(/^[^\S\r\n]*# ?/gm, "");
  return parseAstropyYaml(yaml, source);
}

function numericTypeOf(name: string): NumericType | undefined {
  const nearest = name === "float16" ? "float32" : name === "float128" ? "float64" : name;
  return NUMERIC_TYPES.find((type) => type.name === nearest);
}

/** Takes a column's cells one by one. `addText` says whether a cell is of the column's type. */
interface CellReader {
  addPlain?: TypedColumn["addPlain"];
  addText(text: string): boolean;
  finish(): ColumnInit;
}

function cellReader(datatype: string, subtype: string): CellReader {
  const [, element, dimensions] = /^(\w+)\[(.*)\]$/.exec(subtype) ?? [];
  const type = numericTypeOf(datatype);
  if (type && element === undefined) return new TypedColumn(type);
  const lengths = dimensions?.split(",").map(Number).reverse();
  const shape = lengths?.every((length) => length > 0) ? lengths : undefined;
  const isBoolean = element === undefined && datatype === "bool";
  const values: (string | boolean | ArrayCell)[] = [];
  const nulls: number[] = [];
  return {
    addText(text) {
      const isNull = isBoolean && /^(null|)$/.test(text);
      const cell =
        element !== undefined ? parseArray(text, element) : isBoolean ? /^(true|1)$/i.test(text) : text;
      if (isBoolean) nulls.push(Number(isNull));
      if (cell === undefined || (cell === false && !isNull && !/^(false|0)$/i.test(text))) return false;
      values.push(cell);
      return true;
    },
    finish: () => ({ values, shape, nulls: isBoolean ? Uint8Array.from(nulls) : undefined }),
  };
}

function parseArray(text: string, element: string): ArrayCell | undefined {
  const type = numericTypeOf(element);
  const items: string[] = text.match(/"(?:[^"\\]|\\.)*"|[^[\],\s]+/g) ?? [];
  if (element === "bool") return items.map((item) => item === "true");
  if (!type) return items.map((item) => (item.startsWith('"') ? (JSON.parse(item) as string) : ""));
  // An integer array has no way to mark a masked element.
  const held = items.includes("null") ? numericTypeOf("float64")! : type;
  const values = new held.Array(items.length);
  return items.every((item, index) => storeNumber(values, index, item, held)) ? values : undefined;
}
