import { Table, type ColumnInit } from "#image";
import { FileFormatError } from "../errors.js";
import { checkLimit } from "../limits.js";
import { inferValues } from "./infer.js";
import { WHITESPACE, splitRecords } from "./records.js";

const COLUMN_LINE = /^# +(\d{1,4}) +([A-Z][A-Z\d_]*)(?: (.*))?$/gm;

export const looksLikeSourceExtractor = (text: string): boolean =>
  /^\s*# +1 +[A-Z][A-Z\d_]*(?:\s[^]{0,200}?^# +\d+ +[A-Z]| {2})/m.test(text.slice(0, 2000));

/** Reads an `ASCII_HEAD` catalogue. The later elements of a vector like `FLUX_APER` become `FLUX_APER_1`, and so on. */
export function parseSourceExtractor(text: string, source: string): Table {
  const described = new Map(Array.from(text.matchAll(COLUMN_LINE), (match) => [Number(match[1]) - 1, match]));
  const rows = splitRecords(text, WHITESPACE, source);
  const width = Math.max(rows[0]?.cells.length ?? 0, Math.max(...described.keys()) + 1);
  checkLimit(source, width, "columns");
  const odd = rows.find(({ cells }) => cells.length !== width);
  if (odd) {
    throw new FileFormatError(
      `${source}, line ${odd.line}: it has ${odd.cells.length} values, where ${width} are expected. The catalogue may be truncated.`,
    );
  }
  let first = 0;
  const columns = Array.from({ length: width }, (_, index): ColumnInit & { name: string } => {
    if (described.has(index)) first = index;
    const [, , name = "col", rest = ""] = described.get(first) ?? [];
    const cells = rows.map((row) => row.cells[index]!);
    const unit = /\[([^[\]]*)\]$/.exec(rest.trim());
    return {
      name: index === first ? name : `${name}_${index - first}`,
      values: inferValues(cells) ?? cells,
      unit: unit?.[1],
      description: rest.trim().slice(0, unit?.index).trim(),
    };
  });
  return new Table(columns, { source });
}
