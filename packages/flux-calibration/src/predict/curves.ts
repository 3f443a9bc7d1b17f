import { countOf, InputError, warn } from "#core";
import type { Table } from "#image";
import { interpolateLinear } from "#numerics";
import { CurveGapWarning } from "../warnings.js";
import { conversionFactor, FLAM, FNU, PHOTLAM } from "./units.js";

/** In erg Å. */
const HC = 1.98644586e-8;
/** In Å/s. */
const SPEED_OF_LIGHT = 2.99792458e18;
/** Electrons per photon can pass 1 in the blue, but a curve that passes this is in per cent. */
const MAX_THROUGHPUT = 3;
/** Wavelengths that differ by less than this fraction are one, but for rounding. */
const ROUNDING = 1e-6;

/** Each kind of flux density, with the photons s⁻¹ cm⁻² Å⁻¹ that one of it is at a wavelength in Å. */
const FLUX_KINDS: readonly (readonly [unit: string, photons: (wavelength: number) => number])[] = [
  [FLAM, (wavelength) => wavelength / HC],
  [FNU, (wavelength) => SPEED_OF_LIGHT / (wavelength * HC)],
  [PHOTLAM, () => 1],
];

/** Values at ascending wavelengths in Å. */
export interface Curve {
  readonly wavelengths: readonly number[];
  readonly values: readonly number[];
}

const nameOf = (table: Table): string => table.source ?? "The table";

/** A column's unit, which a text table may give in its name, like `FLUX (Jy)`. */
function unitOf(table: Table, name: string): string | undefined {
  const column = table.find(name);
  return column?.unit?.trim() || /[([](.+)[)\]]\s*$/.exec(column?.name ?? "")?.[1];
}

async function curveIn(table: Table, column: string): Promise<Curve> {
  const [wavelengths, values] = [table.numbers("WAVELENGTH"), table.numbers(column)];
  const unit = unitOf(table, "WAVELENGTH") ?? "angstrom";
  const toAngstroms = await conversionFactor(unit, "angstrom");
  if (toAngstroms === undefined) {
    throw new InputError(
      `${nameOf(table)} gives WAVELENGTH in "${unit}", which is not a known length. Use Angstrom, nm or um.`,
    );
  }
  const negative = wavelengths.findIndex((wavelength) => wavelength <= 0);
  if (negative >= 0) throw table.cellError("WAVELENGTH", negative, "is not a wavelength, which is positive.");
  const rows = [...values.keys()].filter((row) => Number.isFinite(wavelengths[row]! + values[row]!));
  if (rows.length < 2)
    throw new InputError(`${nameOf(table)} needs at least two rows with a WAVELENGTH and a ${column}.`);
  if (rows.length < table.length) {
    warn(
      new CurveGapWarning(
        `${nameOf(table)} has ${countOf(table.length - rows.length, "row")} without a finite value. The curve goes straight across.`,
      ),
    );
  }
  rows.sort((a, b) => wavelengths[a]! - wavelengths[b]!);
  return {
    wavelengths: rows.map((row) => wavelengths[row]! * toAngstroms),
    values: rows.map((row) => values[row]!),
  };
}

/** A spectrum in photons s⁻¹ cm⁻² Å⁻¹. Columns without units are in Å and erg s⁻¹ cm⁻² Å⁻¹. */
export async function photonSpectrumIn(table: Table): Promise<Curve> {
  const { wavelengths, values } = await curveIn(table, "FLUX");
  const unit = unitOf(table, "FLUX") ?? "FLAM";
  for (const [kind, photons] of FLUX_KINDS) {
    const factor = await conversionFactor(unit, kind);
    if (factor !== undefined)
      return { wavelengths, values: values.map((flux, i) => flux * factor * photons(wavelengths[i]!)) };
  }
  throw new InputError(
    `${nameOf(table)} gives FLUX in "${unit}", which is not a known flux density. Use one like FLAM, Jy or W m-2 um-1.`,
  );
}

/** A throughput curve, without the zeros at its ends but for the one on each side that it falls to. */
export async function throughputIn(table: Table): Promise<Curve> {
  const { wavelengths, values } = await curveIn(table, "THROUGHPUT");
  const scale = /^(%|per ?cent)$/i.test(unitOf(table, "THROUGHPUT") ?? "") ? 0.01 : 1;
  const [first, last] = [values.findIndex(Boolean), values.findLastIndex(Boolean)];
  if (first < 0)
    throw new InputError(`${nameOf(table)} has no THROUGHPUT above zero. Check that it is the right file.`);
  if (values.some((value) => value * scale > MAX_THROUGHPUT)) {
    throw new InputError(
      `${nameOf(table)} has a THROUGHPUT above ${MAX_THROUGHPUT}. Give it as a fraction, or with the unit %.`,
    );
  }
  const [start, end] = [Math.max(first - 1, 0), last + 2];
  return {
    wavelengths: wavelengths.slice(start, end),
    values: values.slice(start, end).map((value) => value * scale),
  };
}

/** The first and last wavelengths. */
export const rangeOf = ({ wavelengths }: Curve): [number, number] => [wavelengths[0]!, wavelengths.at(-1)!];

/** Whether a spectrum spans all of a throughput curve. */
export function covers(spectrum: Curve, throughput: Curve): boolean {
  const [[low, high], [start, end]] = [rangeOf(spectrum), rangeOf(throughput)];
  return low <= start * (1 + ROUNDING) && high >= end * (1 - ROUNDING);
}

/** The integral of two curves' product over the second's range, by trapezoids on the union of their grids. */
export function integrateProduct(spectrum: Curve, throughput: Curve): number {
  const [start, end] = rangeOf(throughput);
  const inside = spectrum.wavelengths.filter((wavelength) => wavelength > start && wavelength < end);
  const grid = Float64Array.from([...throughput.wavelengths, ...inside]).sort();
  const at = ({ wavelengths, values }: Curve, wavelength: number): number =>
    interpolateLinear(wavelengths, values, wavelength);
  const products = grid.map((wavelength) => at(spectrum, wavelength) * at(throughput, wavelength));
  let sum = 0;
  for (let i = 1; i < grid.length; i++)
    sum += 0.5 * (products[i - 1]! + products[i]!) * (grid[i]! - grid[i - 1]!);
  return sum;
}
