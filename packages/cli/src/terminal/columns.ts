/** Rows in aligned columns, with numbers flush right. The first row may be headings. */
export function columns(rows: readonly (readonly (string | number)[])[]): string {
  const last = rows.at(-1) ?? [];
  const widths = last.map((_, index) =>
    rows.reduce((widest, row) => Math.max(widest, String(row[index] ?? "").length), 0),
  );
  const pad = (cell: string | number, index: number): string =>
    /^[\d.]+$/.test(String(last[index]))
      ? String(cell).padStart(widths[index]!)
      : String(cell).padEnd(widths[index]!);
  return rows.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
