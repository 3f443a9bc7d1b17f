import { ApertureFlag } from "#image";

/** The bits of the `flags` column. They include the bits of an aperture's flags, with the same values. */
export const SourceFlag = {
  /** An aperture or the fitted region runs off the image. */
  EDGE: ApertureFlag.EDGE,
  /** A non-finite or masked pixel was left out of an aperture or of the fit. */
  BAD_PIXEL: ApertureFlag.BAD_PIXEL,
  /** An aperture, the sky annulus or the fit had no valid pixel, so its result is NaN. */
  NO_DATA: ApertureFlag.NO_DATA,
  /** The core is saturated: `flux` comes from the wings, and the aperture sums are too low. */
  SATURATED: 8,
  /** A neighbour's light matters: `flux` allows for it, and the aperture sums do not. */
  BLENDED: 16,
  /** The centroid failed or moved too far, so the starting position was kept. */
  CENTROID_FAILED: 32,
} as const;

/** Each flag's bit number, as a table's metadata lists them. */
export const FLAG_BIT_NUMBERS = Object.fromEntries(
  Object.entries(SourceFlag).map(([name, value]) => [name, Math.log2(value)]),
);
