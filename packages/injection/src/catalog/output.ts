import { positionsOnImage, Table, type Point, type Wcs } from "#image";
import type { Drawing } from "../drawing/draw.js";
import { FLAG_BIT_NUMBERS } from "../flags.js";
import type { CatalogReader } from "./rows.js";

/** What became of a row. */
export interface Outcome extends Pick<Drawing, "flag" | "drawSize"> {
  readonly row: number;
}

/** A source that is on the image, as an output catalogue describes it. */
export interface DrawnSource extends Point {
  /** Its place in that catalogue. */
  readonly row: number;
  readonly mag: number;
}

/** The catalogue with `injection_id` first. Where that is absent or null, it is the row's number, from 0. */
export function withIds(table: Table): Table {
  const own = table.find("injection_id");
  const rows = Int32Array.from({ length: table.length }, (_, row) => row);
  const hasGaps = own && rows.some((row) => table.isNull(own.name, row));
  const values = hasGaps
    ? Array.from(rows, (row) => (table.isNull(own.name, row) ? row : table.cell(own.name, row)))
    : (own?.values ?? rows);
  return new Table([{ name: "injection_id", values }, ...table.columns.filter((column) => column !== own)], {
    source: table.source,
  });
}

/** The rows that were not dropped, with their outcomes after their ids. */
export function outputCatalogOf(
  { table, names }: CatalogReader,
  outcomes: readonly Outcome[],
  calibFluxRadius: number,
): Table {
  const [ids, ...given] = table.take(outcomes.map(({ row }) => row)).columns;
  const added = [
    {
      name: "injection_flag",
      values: Int32Array.from(outcomes, ({ flag }) => flag),
      description: "Bits that the metadata names; 0 if drawn",
    },
    {
      name: "injection_draw_size",
      values: Int32Array.from(outcomes, ({ drawSize }) => drawSize),
      unit: "pix",
      description: "Side of the drawing box",
    },
  ];
  const meta = {
    flags: FLAG_BIT_NUMBERS,
    calib_flux_radius: calibFluxRadius === Infinity ? "total" : calibFluxRadius,
    column_names: { ra: names.colRa, dec: names.colDec, mag: names.colMag },
  };
  return new Table(
    [ids!, ...added, ...given.filter(({ name }) => !added.some((own) => own.name === name.toLowerCase()))],
    { meta },
  );
}

/** The unflagged rows of an output catalogue. */
export function drawnSources(catalog: Table, wcs: Wcs | undefined): DrawnSource[] {
  if (catalog.length === 0) return [];
  const {
    ra,
    dec,
    mag = "mag",
  } = (catalog.meta.column_names ?? {}) as Partial<Record<"ra" | "dec" | "mag", string>>;
  const [flags, mags] = [catalog.numbers("injection_flag"), catalog.numbers(mag)];
  return positionsOnImage(catalog, wcs, { ra, dec })
    .map(({ x, y }, row) => ({ row, x, y, mag: mags[row]! }))
    .filter(({ row }) => flags[row] === 0);
}
