import { TaskWarning } from "#core";

/** A source has no map in a band, so its flux there is NaN. */
export class MissingMapWarning extends TaskWarning {}

/** A source is off its map, or too much of its ellipse or annulus has no data, so that band gives no flux or size. */
export class CoverageWarning extends TaskWarning {}

/** A source has no aperture, so all its fluxes are NaN. */
export class NoApertureWarning extends TaskWarning {}

/** A map has no room for enough random apertures, so the error is the negated calibration error. */
export class NoNoiseEstimateWarning extends TaskWarning {}

/** E(B−V) is unknown, so a band that needs it is not corrected for extinction. */
export class NoReddeningWarning extends TaskWarning {}

/** Something in a table is not understood, and a default takes its place. */
export class TableWarning extends TaskWarning {}
