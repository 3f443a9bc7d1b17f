import type { Table } from "#image";
import { cellTexts, encodeDelimited, quote } from "./cell-text.js";

/** What a spreadsheet would run, or what would look like such text after its guard is removed. */
const FORMULA = /^'*\s*[=+\-@]/;
/** A signed number or angle calls nothing, and other programs must be able to read it. */
const SIGNED_NUMBER = /^[+-]\d[\d.: ]*(e[+-]?\d+)?$/i;

/** A leading apostrophe makes a spreadsheet show text as it is. */
function guardFormula(text: string): string {
  return FORMULA.test(text) && !SIGNED_NUMBER.test(text) ? `'${text}` : text;
}

export function unguardFormula(text: string): string {
  return text.startsWith("'") && FORMULA.test(text) ? text.slice(1) : text;
}

export function encodeCsv(table: Table): Uint8Array {
  // An empty line is no row, so the empty cell of a lone column is quoted.
  const field = (text: string): string =>
    /[",;|\t\r\n]|^[\s#]|\s$/.test(text) || (text === "" && table.columns.length === 1) ? quote(text) : text;
  const head = [table.columnNames.map(guardFormula).map(field).join(",")];
  return encodeDelimited(head, table.columns, ",", (column) => {
    const texts = cellTexts(column);
    return (typeof column.values[0] === "string" ? texts.map(guardFormula) : texts).map(field);
  });
}
