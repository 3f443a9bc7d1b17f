import type { ArrayCell, Column } from "#image";

/** The shortest text that reads back as the same value, in the spelling that NumPy accepts. */
function formatNumber(value: number, isSingle: boolean): string {
  if (!Number.isFinite(value)) return Number.isNaN(value) ? "nan" : value > 0 ? "inf" : "-inf";
  if (Object.is(value, -0)) return "-0.0";
  for (let digits = 6; isSingle && digits <= 9; digits++) {
    const short = Number(value.toPrecision(digits));
    if (Math.fround(short) === value) return formatNumber(short, false);
  }
  if (!Number.isInteger(value)) return String(value);
  return Number.isSafeInteger(value) ? `${value}.0` : value.toExponential();
}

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

/** Each cell as unquoted text; "" for a null. */
export function cellTexts({ values, nulls }: Column, shape: readonly number[] = []): string[] {
  const isSingle = values instanceof Float32Array;
  const isFloat = isSingle || values instanceof Float64Array;
  return Array.from({ length: values.length }, (_, row) => {
    const cell = values[row]!;
    if (nulls?.[row]) return "";
    if (typeof cell === "boolean") return cell ? "True" : "False";
    if (typeof cell === "object") return formatArray(cell, shape);
    return isFloat ? formatNumber(cell as number, isSingle) : String(cell);
  });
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
    for (; row < rowCount && text.length < 2 ** 20; row++)
      text += `${columns.map((cells) => cells[row]).join(separator)}\n`;
    parts.push(Buffer.from(text));
  }
  return Buffer.concat(parts);
}
