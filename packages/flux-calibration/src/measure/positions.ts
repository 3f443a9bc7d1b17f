import { warn } from "#core";
import type { Point, Table } from "#image";
import { DoubtfulStarWarning } from "../warnings.js";

/** A file's name without its folder, whichever system wrote that, and without its FITS ending. */
const stemOf = (path: string): string =>
  path
    .trim()
    .replace(/^.*[\\/]/, "")
    .replace(/\.(fits?|fts)(\.(gz|fz))?$/i, "");

/** What the `_rate` and `_cal` files of one exposure share. */
export const exposureRootOf = (path: string): string =>
  stemOf(path)
    .replace(/_(rate|cal)$/i, "")
    .toLowerCase();

/** The position that a table of `file`, `x` and `y` gives for a file, or else for its `_rate` or `_cal` twin. */
export function listedPosition(table: Table, file: string): Point | undefined {
  const [files, xs, ys] = [table.strings("file"), table.numbers("x"), table.numbers("y")];
  const rowsBy = (key: (path: string) => string): number[] =>
    files.flatMap((name, row) => (key(name) === key(file) ? row : []));
  const [row, ...others] = [rowsBy(stemOf), rowsBy(exposureRootOf)].find((rows) => rows.length > 0) ?? [];
  if (row === undefined) {
    warn(
      new DoubtfulStarWarning(
        `${table.source ?? "star_positions"} has no row for ${file}, so its brightest source is measured.`,
      ),
    );
    return undefined;
  }
  if (!Number.isFinite(xs[row]! + ys[row]!))
    throw table.cellError(
      Number.isFinite(xs[row]) ? "y" : "x",
      row,
      "is not a position. Give one, or remove the row.",
    );
  const rival = others.find((other) => xs[other] !== xs[row] || ys[other] !== ys[row]);
  if (rival !== undefined)
    throw table.cellError("file", rival, "is listed twice, at different positions. Keep one row.");
  return { x: xs[row]!, y: ys[row]! };
}
