import type { ArrayCell, Column } from "#image";
import { numberRows, type Numbers } from "./number-text.js";

/** As Python's JSON, which has NaN and Infinity, nested by `shape`. */
function formatArray(cell: ArrayCell, shape: readonly number[]): string {
  let items = Array.from(cell as ArrayLike<number | bigint | string | boolean>, (item) =>
    typeof item === "string" ? JSON.stringify(item) : Object.is(item, -0) ? "-0.0" : String(item),
  );
  for (const size of shape.slice(0, -1)) {
    const flat = items;
    items = Array.from(
      { length: flat.length / size },
      (_, i) => `[${flat.slice(i * size, (i + 1) * size).join(",")}]`,
    );
  }
  return `[${items.join(",")}]`;
}

const isPlainNumbers = ({ values, nulls }: Column): boolean =>
  ArrayBuffer.isView(values) && typeof values[0] === "number" && !nulls;

/** Each cell as unquoted text; "" for a null. */
export function cellTexts(column: Column, shape: readonly number[] = []): string[] {
  const { values, nulls } = column;
  if (isPlainNumbers(column)) return numberRows([values as Numbers], " ");
  const texts: string[] = [];
  for (let row = 0; row < values.length; row++) {
    const cell = values[row]!;
    if (nulls?.[row]) texts.push("");
    else if (typeof cell === "boolean") texts.push(cell ? "True" : "False");
    else texts.push(typeof cell === "object" ? formatArray(cell, shape) : String(cell));
  }
  return texts;
}

/**
 * The lines of a delimited table below `head`. Adjacent columns of numbers, which need no quotes, are written together,
 * and `fieldsOf` gives the cells of any other.
 */
export function encodeDelimited(
  head: readonly string[],
  columns: readonly Column[],
  separator: string,
  fieldsOf: (column: Column) => string[],
): Buffer {
  const parts: string[][] = [];
  for (let start = 0, end = 0; start < columns.length; start = end) {
    while (end < columns.length && isPlainNumbers(columns[end]!)) end++;
    const run = columns.slice(start, end).map(({ values }) => values as Numbers);
    parts.push(run.length > 0 ? numberRows(run, separator) : fieldsOf(columns[end++]!));
  }
  return encodeLines(head, parts, separator);
}

export const quote = (text: string): string => `"${text.replaceAll('"', '""')}"`;

/** Lines of text as UTF-8, joined in batches so that no string grows past the engine's limit. */
export function encodeLines(
  head: readonly string[],
  columns: readonly (readonly string[])[],
  separator: string,
): Buffer {
  const parts = [Buffer.from(head.map((line) => `${line}\n`).join(""))];
  const rowCount = columns[0]?.length ?? 0;
  for (let row = 0; row < rowCount;) {
    let text = "";
    for (; row < rowCount && text.length < 2 ** 20; row++) {
      for (let index = 0; index < columns.length; index++)
        text += columns[index]![row]! + (index + 1 < columns.length ? separator : "\n");
    }
    parts.push(Buffer.from(text));
  }
  return Buffer.concat(parts);
}
