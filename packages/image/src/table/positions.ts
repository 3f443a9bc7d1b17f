import { InputError } from "#core";
import type { Point } from "../geometry.js";
import type { SkyPosition } from "../wcs/sphere.js";
import type { Wcs } from "../wcs/wcs.js";
import { isNumeric, type Column } from "./column.js";
import { unitInName } from "./names.js";
import { parseNumber, parseSexagesimal } from "./parse.js";
import { listColumns, type Table } from "./table.js";

/** The columns that hold positions, where they have none of the usual names. */
export interface PositionColumns {
  /** Right ascension. */
  readonly ra?: string;
  /** Declination. */
  readonly dec?: string;
  /** Zero-based pixel column. */
  readonly x?: string;
  /** Zero-based pixel row. */
  readonly y?: string;
}

const DEGREES_PER_UNIT: readonly (readonly [RegExp, number])[] = [
  [/^(h|hr|hrs|hours?|hourangle)$/i, 15],
  [/^(rad|radians?)$/i, 180 / Math.PI],
  [/^arcmin$/i, 1 / 60],
  [/^arcsec$/i, 1 / 3600],
  [/^mas$/i, 1 / 3.6e6],
];

/** Source Extractor's columns, which count pixels from 1. */
const ONE_BASED = [
  ["XWIN_IMAGE", "YWIN_IMAGE"],
  ["X_IMAGE", "Y_IMAGE"],
] as const;

/**
 * Each row's sky position in degrees, NaN where it is missing; undefined without such columns.
 * Numbers are degrees unless the column has another unit. A sexagesimal right ascension is in hours.
 */
export function skyPositions(
  table: Table,
  { ra = "ra", dec = "dec" }: PositionColumns = {},
): SkyPosition[] | undefined {
  if (!table.has(ra) || !table.has(dec)) return undefined;
  const ras = degreesOf(table, table.find(ra)!, "hour");
  const decs = degreesOf(table, table.find(dec)!, "deg");
  return Array.from(ras, (value, row) => {
    if (Math.abs(value) > 360)
      throw table.cellError(ra, row, "is not a right ascension: it is past 360° or 24 h.");
    if (Math.abs(decs[row]!) > 90) throw table.cellError(dec, row, "is not a declination: it is past ±90°.");
    return { ra: value < 0 ? value + 360 : value, dec: decs[row]! };
  });
}

function degreesOf(table: Table, column: Column, sexagesimalUnit: "hour" | "deg"): Float64Array {
  const unit = column.unit ?? unitInName(column.name) ?? /hours$/i.exec(column.name)?.[0] ?? "";
  const scale = DEGREES_PER_UNIT.find(([pattern]) => pattern.test(unit))?.[1] ?? 1;
  if (isNumeric(column.values)) return table.numbers(column.name).map((value) => value * scale);
  return Float64Array.from(table.strings(column.name), (text, row) => {
    const number = parseNumber(text);
    if (number !== undefined) return number * scale;
    const angle = parseSexagesimal(text);
    if (!angle) throw table.cellError(column.name, row, "is not an angle. Write it like 187.25 or 12:29:00.");
    return angle.value * ((angle.unit ?? sexagesimalUnit) === "hour" ? 15 : 1);
  });
}

/**
 * Each row's zero-based pixel position, NaN where it is missing; undefined without such columns.
 * Source Extractor's `X_IMAGE` and `Y_IMAGE` are taken to count from 1.
 */
export function pixelPositions(
  table: Table,
  { x = "x", y = "y" }: PositionColumns = {},
): Point[] | undefined {
  const names = [[x, y] as const, ...ONE_BASED].find((pair) => pair.every((name) => table.has(name)));
  if (!names) return undefined;
  const origin = /^x(win|peak|psf|model)?_image$/i.test(names[0]) ? 1 : 0;
  const ys = table.numbers(names[1]);
  return Array.from(table.numbers(names[0]), (value, row) => ({ x: value - origin, y: ys[row]! - origin }));
}

/**
 * Where each row falls on an image: from its sky position if it has one and there is a WCS, and
 * otherwise from its pixel position. NaN for a row with neither, or beyond the projection's reach.
 */
export function positionsOnImage(table: Table, wcs: Wcs | undefined, columns: PositionColumns = {}): Point[] {
  const sky = wcs && skyPositions(table, columns);
  if (wcs && sky) {
    const isKnown = ({ ra, dec }: SkyPosition): boolean => !Number.isNaN(ra + dec);
    const pixels = sky.every(isKnown) ? undefined : pixelPositions(table, columns);
    return sky.map((position, row) =>
      pixels && !isKnown(position) ? pixels[row]! : wcs.skyToPixel(position),
    );
  }
  const pixels = pixelPositions(table, columns);
  if (pixels) return pixels;
  const { ra = "ra", dec = "dec", x = "x", y = "y" } = columns;
  const name = table.source ?? "The table";
  throw new InputError(
    table.has(ra) && table.has(dec)
      ? `${name} gives sky positions, but the image has no usable WCS. Add columns "${x}" and "${y}", or solve the image first.`
      : `${name} needs columns "${ra}" and "${dec}", or "${x}" and "${y}". ${listColumns(table.columnNames)}`,
  );
}
