import { Table } from "#image";
import { FileFormatError } from "../errors.js";
import { checkLimit } from "../limits.js";
import { inferValues } from "./infer.js";

/** Keyword lines, then names between bars, and rows that do not start with one. */
export function looksLikeIpac(text: string): boolean {
  const lines = text
    .slice(0, 2 ** 20)
    .split(/\r\n|\r|\n/)
    .filter((line) => line.trim() !== "");
  const [names, next] = lines.filter((line) => !line.startsWith("\\"));
  if (!names?.startsWith("|")) return false;
  return (
    lines[0]!.startsWith("\\") ||
    /^\|[ -]*(char|double|int|long|real|float)[ -]*\|/i.test(next ?? "|") ||
    !(next ?? "|").includes("|")
  );
}

/** Reads the fixed-width tables of the IRSA archive. Up to four header lines give names, types, units and null markers. */
export function parseIpac(text: string, source: string): Table {
  const lines = text.split(/\r\n|\r|\n/).filter((line) => line.trim() !== "" && !line.startsWith("\\"));
  const [names = "", types = "", units = "", nulls = ""] = lines.filter((line) => line.startsWith("|"));
  const rows = lines.filter((line) => !line.startsWith("|"));
  const bars = Array.from(names.matchAll(/\|/g), ({ index }) => index);
  checkLimit(source, bars.length, "columns");
  const crossing = rows.findIndex(
    (row) => row.length <= (bars.at(-2) ?? 0) / 2 || bars.some((bar) => (row[bar] ?? " ") !== " "),
  );
  if (crossing >= 0) {
    throw new FileFormatError(
      `${source}, row ${crossing + 1}: its values do not lie between the header's bars. Align them.`,
    );
  }
  const columns = bars.slice(1).map((end, index) => {
    const cut = (line: string): string => line.slice(bars[index]! + 1, end).trim();
    const label = (line: string): string => cut(line).replace(/^-+|-+$/g, "");
    const cells = rows.map(cut).map((cell) => (cell === (cut(nulls) || "null") ? "" : cell));
    const isText = /^(c|date)/i.test(label(types));
    return { name: label(names), unit: label(units), values: isText ? cells : (inferValues(cells) ?? cells) };
  });
  return new Table(columns, { source });
}
