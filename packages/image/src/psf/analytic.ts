import { InputError } from "#core";
import { boxAround, type Box, type Point } from "../geometry.js";
import type { Pixels } from "../image.js";
import { Psf, type SerializedPsf } from "./psf.js";

/** The size and shape of an analytic PSF. */
export interface PsfShape {
  /** In pixels; the geometric mean of the two axes. */
  readonly fwhm: number;
  /** Minor over major axis; 1 by default. */
  readonly axisRatio?: number | undefined;
  /** The major axis's angle in radians from +x towards +y; 0 by default. */
  readonly theta?: number | undefined;
  /** Whole pixels that the model reaches each way. By default it holds nearly all of the light. */
  readonly halfSize?: number | undefined;
}

/** The parameters of a {@link MoffatPsf}. */
export interface MoffatShape extends PsfShape {
  /** The wings' steepness, over 1; 2.5 by default. */
  readonly beta?: number | undefined;
}

/** A PSF given by a formula, with elliptical contours. */
export abstract class AnalyticPsf extends Psf {
  /** In pixels; the geometric mean of the two axes. */
  readonly fwhm: number;
  /** Minor over major axis. */
  readonly axisRatio: number;
  /** The major axis's angle in radians from +x towards +y. */
  readonly theta: number;
  /** How many whole pixels the model reaches each way from its central one. */
  readonly halfSize: number;
  private scale: number | undefined;

  /** `reach` is the default `halfSize`, in units of the major axis's FWHM. */
  protected constructor({ fwhm, axisRatio = 1, theta = 0, halfSize }: PsfShape, reach: number) {
    super();
    if (!(fwhm > 0 && fwhm < Infinity)) throw new InputError(`A PSF's FWHM must be positive, not ${fwhm}.`);
    if (!(axisRatio > 0 && axisRatio <= 1)) {
      throw new InputError(`A PSF's axisRatio is minor over major, above 0 and at most 1, not ${axisRatio}.`);
    }
    this.fwhm = fwhm;
    this.axisRatio = axisRatio;
    this.theta = theta;
    this.halfSize = halfSize ?? Math.ceil((reach * fwhm) / Math.sqrt(axisRatio)) + 1;
    if (!Number.isInteger(this.halfSize) || this.halfSize < 1) {
      throw new InputError(`A PSF's halfSize must be a positive whole number, not ${this.halfSize}.`);
    }
  }

  /** Brightness relative to the peak, at a squared radius in units of the half width at half maximum. */
  protected abstract profile(radiusSquared: number): number;

  /** See {@link Psf.render}. */
  render(position: Point, box: Box, out: Pixels): void {
    this.scale ??= this.unitFluxScale();
    this.sample(position, box, out, this.scale);
  }

  /** See {@link Psf.serialize}. `own` are the keywords of the particular profile. */
  protected serializeWith(own: SerializedPsf["keywords"]): SerializedPsf {
    const { fwhm, axisRatio, theta, halfSize } = this;
    return {
      image: this.computeImage(),
      keywords: { ...own, PSFFWHM: fwhm, PSFRATIO: axisRatio, PSFTHETA: theta, PSFHALF: halfSize },
    };
  }

  private sample(position: Point, box: Box, out: Pixels, scale: number): void {
    const major = (2 * Math.sqrt(this.axisRatio)) / this.fwhm;
    const minor = major / this.axisRatio;
    const cos = Math.cos(this.theta);
    const sin = Math.sin(this.theta);
    for (let row = 0, i = 0; row < box.height; row++) {
      const dy = box.y0 + row - position.y;
      for (let column = 0; column < box.width; column++) {
        const dx = box.x0 + column - position.x;
        const u = (dx * cos + dy * sin) * major;
        const v = (dy * cos - dx * sin) * minor;
        out[i++] = scale * this.profile(u * u + v * v);
      }
    }
  }

  private unitFluxScale(): number {
    // A quarter-pixel offset cancels the leading aliasing term of an undersampled profile.
    const position = { x: 0.25, y: 0.25 };
    const box = boxAround(position, this.halfSize);
    const values = new Float64Array(box.width * box.height);
    this.sample(position, box, values, 1);
    return 1 / values.reduce((sum, value) => sum + value, 0);
  }
}

/** A Gaussian PSF. */
export class GaussianPsf extends AnalyticPsf {
  /** By default the model reaches 2.5 FWHM, about 6σ. */
  constructor(shape: PsfShape) {
    super(shape, 2.5);
  }

  /** See {@link Psf.serialize}. */
  serialize(): SerializedPsf {
    return this.serializeWith({ PSFTYPE: "GAUSSIAN" });
  }

  /** See {@link AnalyticPsf.profile}. */
  protected profile(radiusSquared: number): number {
    return Math.exp(-Math.LN2 * radiusSquared);
  }
}

/** A Moffat PSF, ∝ (1 + r²/α²)^−β: a seeing disc with power-law wings. */
export class MoffatPsf extends AnalyticPsf {
  /** The wings' steepness. */
  readonly beta: number;
  private readonly halfWidthOverAlphaSquared: number;

  /** By default the model reaches the radius that holds 99.9% of the light, but at most 10 FWHM. */
  constructor({ beta = 2.5, ...shape }: MoffatShape) {
    if (!(beta > 1 && beta < Infinity)) throw new InputError(`A Moffat beta must exceed 1, not ${beta}.`);
    const ratio = 2 ** (1 / beta) - 1;
    super(shape, Math.min(Math.sqrt((1000 ** (1 / (beta - 1)) - 1) / ratio) / 2, 10));
    this.beta = beta;
    this.halfWidthOverAlphaSquared = ratio;
  }

  /** See {@link Psf.serialize}. */
  serialize(): SerializedPsf {
    return this.serializeWith({ PSFTYPE: "MOFFAT", PSFBETA: this.beta });
  }

  /** See {@link AnalyticPsf.profile}. */
  protected profile(radiusSquared: number): number {
    return Math.exp(-this.beta * Math.log(1 + this.halfWidthOverAlphaSquared * radiusSquared));
  }
}
