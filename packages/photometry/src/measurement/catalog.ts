import { DefinitionError } from "#core";
import { Table, type ColumnInit, type Exposure } from "#image";
import { FLAG_BIT_NUMBERS } from "../flags.js";
import { MAGNITUDES_PER_E_FOLD } from "../pixels.js";
import type { ApertureFluxes } from "./aperture-task.js";
import type { PsfFlux } from "./psf-fit.js";
import type { Shape } from "./shape.js";

/** Everything that was measured of one source. */
export interface Measurement {
  readonly fit: PsfFlux;
  readonly apertures: ApertureFluxes;
  readonly shape: Shape;
  readonly flags: number;
}

/** The table of measurements, with units and with the calibration in its metadata. */
export function makeCatalog(
  exposure: Exposure,
  rows: readonly Measurement[],
  radii: readonly number[],
  added: readonly [string, ColumnInit][],
): Table {
  const { wcs, photoCalib, psf, observation } = exposure;
  const imageUnit = observation.unit?.value;
  const column = (
    description: string,
    unit: string | undefined,
    valueOf: (row: Measurement, index: number) => number,
  ): ColumnInit => ({
    values: new Float64Array(rows.map(valueOf)),
    unit,
    description,
  });
  const sky = wcs ? rows.map(({ fit }) => wcs.pixelToSky(fit)) : undefined;
  const apertureColumns = radii.flatMap((radius, k): [string, ColumnInit][] => [
    [
      `ap_flux_${radius}`,
      column(`Sum within ${radius} pixels`, imageUnit, (row) => row.apertures.fluxes[k]!),
    ],
    [
      `ap_flux_err_${radius}`,
      column(`Error of ap_flux_${radius}`, imageUnit, (row) => row.apertures.errors[k]!),
    ],
  ]);
  const columns = {
    id: { values: Int32Array.from(rows, (_, index) => index + 1), description: "Row number, from 1" },
    x: column("Column; the first pixel's centre is 0", "pix", ({ fit }) => fit.x),
    y: column("Row; the first pixel's centre is 0", "pix", ({ fit }) => fit.y),
    ...(sky && {
      ra: column("Right ascension, ICRS", "deg", (_, index) => sky[index]!.ra),
      dec: column("Declination, ICRS", "deg", (_, index) => sky[index]!.dec),
    }),
    flux: column("PSF flux within the calibration radius", imageUnit, ({ fit }) => fit.flux),
    flux_err: column("Error of flux", imageUnit, ({ fit }) => fit.fluxErr),
    mag: column(
      "Magnitude of flux",
      "mag",
      ({ fit }) => photoCalib?.instFluxToMagnitude(fit.flux, fit) ?? NaN,
    ),
    mag_err: column("Error of mag, without the zero point's", "mag", ({ fit }) =>
      photoCalib && fit.flux > 0 ? (MAGNITUDES_PER_E_FOLD * fit.fluxErr) / fit.flux : NaN,
    ),
    ...Object.fromEntries(apertureColumns),
    sky: column(
      "Local level per pixel, beyond the subtracted background",
      imageUnit,
      (row) => row.apertures.sky || row.fit.sky,
    ),
    a: column("Gaussian sigma along the major axis", "pix", ({ shape }) => shape.a),
    b: column("Gaussian sigma along the minor axis", "pix", ({ shape }) => shape.b),
    theta: column("Major axis, from +x towards +y", "rad", ({ shape }) => shape.theta),
    flags: { values: Int32Array.from(rows, (row) => row.flags), description: "Bits that the metadata names" },
  };
  const radius = photoCalib?.calibFluxRadius;
  const meta = {
    flags: FLAG_BIT_NUMBERS,
    ...(photoCalib && { zero_point: photoCalib.zeroPoint }),
    ...(radius !== undefined && { calib_flux_radius: radius === Infinity ? "total" : radius }),
    ...(psf && { psf_fwhm: psf.fwhm }),
  };
  const names = [...Object.keys(columns), ...added.map(([name]) => name)];
  const repeated = names.find((name, i) => names.indexOf(name) < i);
  if (repeated !== undefined)
    throw new DefinitionError(`Two measurements declare the column "${repeated}". Rename a plug-in's.`);
  return new Table({ ...columns, ...Object.fromEntries(added) }, { meta });
}
