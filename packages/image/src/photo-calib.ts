import { InputError } from "#core";
import type { Point } from "./geometry.js";

const AB_MAGNITUDE_OF_ONE_NANOJANSKY = 31.4;

/** What defines a {@link PhotoCalib}. */
export interface PhotoCalibOptions {
  /** The magnitude of one count. */
  readonly zeroPoint: number;
  /** The radius in pixels inside which counts were calibrated. `Infinity` means total flux. */
  readonly calibFluxRadius?: number | undefined;
}

/** Converts between counts inside the calibration radius and magnitudes. It is uniform over the image. */
export class PhotoCalib {
  /** The magnitude of one count. */
  readonly zeroPoint: number;
  /** The radius in pixels inside which counts were calibrated. `Infinity` means total flux. */
  readonly calibFluxRadius: number | undefined;

  /** Refuses a zero point that is not finite and a radius that is not positive. */
  constructor({ zeroPoint, calibFluxRadius }: PhotoCalibOptions) {
    if (!Number.isFinite(zeroPoint)) throw new InputError(`A zero point must be finite, not ${zeroPoint}.`);
    if (calibFluxRadius !== undefined && !(calibFluxRadius > 0)) {
      throw new InputError(
        `calibFluxRadius must be positive, or Infinity for total flux, not ${calibFluxRadius}.`,
      );
    }
    this.zeroPoint = zeroPoint;
    this.calibFluxRadius = calibFluxRadius;
  }

  /** The AB calibration in which one count is `nanojanskyPerCount`. */
  static fromNanojansky(nanojanskyPerCount: number, calibFluxRadius?: number): PhotoCalib {
    const zeroPoint = AB_MAGNITUDE_OF_ONE_NANOJANSKY - 2.5 * Math.log10(nanojanskyPerCount);
    return new PhotoCalib({ zeroPoint, calibFluxRadius });
  }

  /** The flux density of one count, if magnitudes are AB. */
  get nanojanskyPerCount(): number {
    return 10 ** (0.4 * (AB_MAGNITUDE_OF_ONE_NANOJANSKY - this.zeroPoint));
  }

  /** The counts inside the calibration radius of a star of this magnitude. */
  magnitudeToInstFlux(magnitude: number, _position?: Point): number {
    return 10 ** (0.4 * (this.zeroPoint - magnitude));
  }

  /** The magnitude of counts inside the calibration radius; NaN unless they are positive. */
  instFluxToMagnitude(flux: number, _position?: Point): number {
    return flux > 0 ? this.zeroPoint - 2.5 * Math.log10(flux) : NaN;
  }
}
