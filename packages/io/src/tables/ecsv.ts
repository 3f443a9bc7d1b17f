import { isPlainObject, encodeJson, parseYaml, type YamlNode } from "#core";
import {
  Table,
  parseNumber,
  type ArrayCell,
  type Column,
  type ColumnInit,
  type NumericValues,
  type TableMeta,
} from "#image";
import { FileFormatError } from "../errors.js";
import { checkLimit } from "../limits.js";
import { NUMERIC_TYPES, type NumericType } from "../numeric-types.js";
import { cellTexts, encodeLines, quote } from "./cell-text.js";
import { kindOf } from "./column-kind.js";
import { WHITESPACE, splitRecords } from "./records.js";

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
  return encodeLines(
    [...header.map((line) => `# ${line}`), table.columnNames.map(field).join(" ")],
    table.columns.map((column) => cellTexts(column, kindOf(column).shape).map(field)),
    " ",
  );
}

function describe(column: Column): object {
  const { name, unit, description } = column;
  const { element, lengths, shape } = kindOf(column);
  const type = typeof element === "string" ? element : element.name;
  const subtype =
    lengths && `${type === "string" ? "str" : type}[${shape?.toReversed().join(",") ?? "null"}]`;
  return { name, unit, datatype: lengths ? "string" : type, description, subtype };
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

export function parseEcsv(text: string, source: string): Table {
  const header = parseHeader(text, source);
  const descriptions = header.entries?.get("datatype")?.items;
  if (!descriptions)
    throw new FileFormatError(`${source} is ECSV without a "datatype" list. Restore its header.`);
  const delimiter = header.entries.get("delimiter")?.value === "," ? "," : WHITESPACE;
  const [names, ...rows] = splitRecords(text, delimiter, source);
  checkLimit(source, rows.length, "rows");
  const odd = [names ?? { cells: [], line: header.line }, ...rows].find(
    ({ cells }) => cells.length !== descriptions.length,
  );
  if (odd) {
    throw new FileFormatError(
      `${source}, line ${odd.line}: there are ${odd.cells.length} cells, but the ECSV header lists ${descriptions.length} columns. ` +
        'Put quotes around text with spaces, and write "" for an empty cell.',
    );
  }
  const columns = descriptions.map((node, index) => {
    const property = (key: string): string | undefined => {
      const { value, text: spelling } = node.entries?.get(key) ?? {};
      return typeof value === "string" ? value : spelling;
    };
    const name = property("name") ?? names!.cells[index]!;
    const cells = rows.map((row) => row.cells[index]!);
    const fail = (row: number, type: string): never => {
      throw new FileFormatError(
        `${source}, line ${rows[row]!.line}, column "${name}": "${cells[row]!.slice(0, 60)}" is not of type ${type}. Correct the cell or the header.`,
      );
    };
    const values = parseColumn(cells, property("datatype") ?? "string", property("subtype") ?? "", fail);
    return { ...values, name, unit: property("unit"), description: property("description") };
  });
  return new Table(columns, { meta: metaOf(header.entries.get("meta")?.value), source });
}

function parseHeader(text: string, source: string): YamlNode {
  const end = text.search(/^[^\S\r\n]*[^#\s]/m);
  const lines = (end < 0 ? text : text.slice(0, end)).split(/\r\n|\r|\n/);
  // The signature and comments become blank lines, which keeps line numbers true.
  const yaml = lines.map((line) => (/^\s*#( ?%ECSV|#)/.test(line) ? "" : line.replace(/^\s*# ?/, "")));
  return parseYaml(yaml.join("\n").replace(/ !!omap *$/gm, ""), source);
}

/** astropy writes metadata as an ordered map: a list of maps of one key each. */
function metaOf(value: unknown): TableMeta {
  const entries = [value].flat().flatMap((item) => (isPlainObject(item) ? Object.entries(item) : []));
  return Object.fromEntries(entries.filter(([key]) => key !== "__serialized_columns__"));
}

function numericTypeOf(name: string): NumericType | undefined {
  const nearest = name === "float16" ? "float32" : name === "float128" ? "float64" : name;
  return NUMERIC_TYPES.find((type) => type.name === nearest);
}

function parseColumn(
  cells: string[],
  datatype: string,
  subtype: string,
  fail: (row: number, type: string) => never,
): ColumnInit {
  const [, element, dimensions] = /^(\w+)\[(.*)\]$/.exec(subtype) ?? [];
  if (element !== undefined) {
    const shape = dimensions!.split(",").map(Number).reverse();
    const values = cells.map((cell, row) => parseArray(cell, element) ?? fail(row, subtype));
    return { values, shape: shape.every((length) => length > 0) ? shape : undefined };
  }
  const type = numericTypeOf(datatype);
  if (!type && datatype !== "bool") return { values: cells };
  const nulls = Uint8Array.from(cells, (cell) => Number(cell === ""));
  if (!type) {
    const values = cells.map(
      (cell, row) => /^(true|1)$/i.test(cell) || (!/^(false|0|)$/i.test(cell) && fail(row, datatype)),
    );
    return { values, nulls };
  }
  const values = new type.Array(cells.length);
  cells.forEach((cell, row) => cell === "" || store(values, row, cell, type) || fail(row, datatype));
  return { values, nulls };
}

/** Stores the number that text spells, and says whether it is one that the type can hold. */
function store(values: NumericValues, index: number, text: string, { bitpix }: NumericType): boolean {
  if (bitpix < 0) {
    const value = parseNumber(text);
    values[index] = value ?? NaN;
    return value !== undefined;
  }
  if (!/^[+-]?\d{1,20}$/.test(text)) return false;
  const value = bitpix === 64 ? BigInt(text) : Number(text);
  values[index] = value;
  return values[index] === value;
}

function parseArray(text: string, element: string): ArrayCell | undefined {
  const type = numericTypeOf(element);
  const items: string[] = text.match(/"(?:[^"\\]|\\.)*"|[^[\],\s]+/g) ?? [];
  if (element === "bool") return items.map((item) => item === "true");
  if (!type) return items.map((item) => (item.startsWith('"') ? (JSON.parse(item) as string) : ""));
  // An integer array has no way to mark a masked element.
  const held = items.includes("null") ? numericTypeOf("float64")! : type;
  const values = new held.Array(items.length);
  return items.every((item, index) => store(values, index, item, held)) ? values : undefined;
}
