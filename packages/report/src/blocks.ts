import { groupDigits } from "#core";
import { html, type Html, type HtmlValue } from "./html.js";

/** Whole numbers in full, others to four significant digits, and a dash for NaN. */
function formatNumber(value: number): string {
  if (Number.isNaN(value)) return "–";
  if (Number.isSafeInteger(value)) return groupDigits(value);
  const size = Math.abs(value);
  return size < 1e-3 || size >= 1e4 ? value.toExponential(3) : value.toPrecision(4);
}

/** A table whose headings are the keys of the first row. Numbers are rounded and set flush right. */
export function dataTable(rows: readonly Readonly<Record<string, HtmlValue>>[]): Html {
  const headings = Object.keys(rows[0] ?? {});
  const kindOf = (key: string): string => (typeof rows[0]![key] === "number" ? "number" : "text");
  const cell = (key: string, value: HtmlValue): Html =>
    html`<td class="${kindOf(key)}">${typeof value === "number" ? formatNumber(value) : value}</td>`;
  const head = headings.map((key) => html`<th class="${kindOf(key)}">${key}</th>`);
  const body = rows.map((row) => html`<tr>${headings.map((key) => cell(key, row[key]))}</tr>`);
  return html`<div class="scroll"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`;
}

/** A plot or pictures above a caption. */
export function figure(content: HtmlValue, caption: HtmlValue): Html {
  return html`<figure><div>${content}</div><figcaption>${caption}</figcaption></figure>`;
}

/** Figures side by side, wrapped to the width of the page. */
export function gallery(figures: readonly HtmlValue[]): Html {
  return html`<div class="gallery">${figures}</div>`;
}

/** At most `limit` items, evenly spaced. Sections use it to stay small however large the run. */
export function sample<T>(items: readonly T[], limit: number): T[] {
  if (items.length <= limit) return [...items];
  return Array.from({ length: limit }, (_, index) => items[Math.floor((index * items.length) / limit)]!);
}
