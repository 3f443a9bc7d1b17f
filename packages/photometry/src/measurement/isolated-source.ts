import type { Exposure, Image, Point, Psf } from "#image";
import type { Shape } from "./shape.js";

/** One source, on an image from which all the others are subtracted. It is valid only during the call that is given it. */
export interface IsolatedSource extends Point {
  /** The whole image, less its sky and this source's neighbours. Unusable pixels are NaN. Its pixels may be part of a larger buffer, so take rows with `subarray`. */
  readonly image: Image;
  /** The image with all its sources, and with its variance, PSF, calibration and observation. */
  readonly exposure: Exposure & {
    /** In image units squared. */ readonly variance: Image;
    /** Ask it at the source's position. */ readonly psf: Psf;
  };
  /** The PSF flux within the calibration radius, in image units. */
  readonly flux: number;
  /** Its standard error. */
  readonly fluxErr: number;
  /** The level per pixel that the source stands on, which is still in `image`. */
  readonly sky: number;
  /** The Gaussian that matches it; NaN if none does. */
  readonly shape: Shape;
  /** `SourceFlag` bits. */
  readonly flags: number;
}
