import { z } from "zod";
import { Config, countOf, fileField, InputError, Task, timeMethod, type ConfigClass } from "#core";
import { deserializePsf, MoffatPsf, type Exposure, type Psf } from "#image";
import { readExposure } from "#io";
import { PointIndex } from "#numerics";
import { withVariance } from "../background/variance.js";
import type { Detection } from "../detection/detect.js";
import { DEFAULT_CALIB_FLUX_RADIUS } from "../measurement/psf-fit.js";
import { DEFAULT_FWHM } from "../pixels.js";
import { FewPsfStarsWarning } from "../warnings.js";
import { fitEmpiricalPsf } from "./empirical-fit.js";
import { fitMoffat } from "./moffat-fit.js";
import { PsfTable } from "./psf-table.js";
import { cutStar } from "./star-stamp.js";
import { findStars, isolatedStars } from "./stars.js";

/** The model reaches this many FWHM, which holds 99.7% of a Moffat profile with β = 2.5. */
const REACH = 6;
/** It also reaches this many times the calibration radius, so that its sky is measured well outside that. */
const REACH_PAST_CALIBRATION = 5 / 3;
/** Large stamps are limited to this many pixels in all, but never to fewer than `ENOUGH_STARS`. */
const PIXEL_BUDGET = 1e6;
const ENOUGH_STARS = 25;
/** In pixels. */
const UNDERSAMPLED_FWHM = 2;

/** Settings of {@link MeasurePsfTask}. */
export class MeasurePsfConfig extends Config.define({
  /** With fewer stars than this, a Moffat profile is fitted. */
  minStars: z.int().positive().default(5).describe("With fewer stars than this, a Moffat profile is fitted."),
  /** The most stars to use. */
  maxStars: z.int().positive().default(150).describe("The most stars to use, brightest first."),
  /** A FITS file with the PSF, to use instead of the stars. */
  psfFile: fileField(
    "A FITS file to use instead of the stars: a centred image of the PSF, or a calibrated image.",
  ),
  /** Samples per pixel in `psfFile`. */
  psfFileOversampling: z
    .int()
    .positive()
    .nullable()
    .default(null)
    .describe("Samples per pixel in psfFile; null for its OVERSAMP card, or else 1."),
}) {}

/** A PSF, and what it rests on. */
export interface PsfMeasurement {
  /** The model. */
  readonly psf: Psf;
  /** The number of stars behind it; 0 if it came from a file or is a guess. */
  readonly starCount: number;
}

/** Builds the PSF from an image's own stars. It is the same over the whole image. */
export class MeasurePsfTask<C extends MeasurePsfConfig = MeasurePsfConfig> extends Task<C> {
  /** The name of an instance that is given none. */
  static override defaultName = "psf";
  /** The class of this task's config. */
  static override ConfigClass: ConfigClass = MeasurePsfConfig;

  /** Takes a sky-subtracted exposure and all its sources. The model reaches past `calibFluxRadius`, in pixels. */
  @timeMethod
  async run(
    exposure: Exposure,
    detections: readonly Detection[],
    calibFluxRadius: number = DEFAULT_CALIB_FLUX_RADIUS,
  ): Promise<PsfMeasurement> {
    const { psfFile } = this.config;
    const result =
      psfFile === null
        ? this.#measure(exposure, detections, calibFluxRadius)
        : { psf: await this.#read(psfFile), starCount: 0 };
    this.metadata.set("fwhm", result.psf.fwhm);
    this.metadata.set("starCount", result.starCount);
    this.log.info(
      `PSF of FWHM ${result.psf.fwhm.toFixed(2)} pixels, from ${psfFile ?? countOf(result.starCount, "star")}.`,
    );
    return result;
  }

  async #read(path: string): Promise<Psf> {
    const { psf, image, header } = await readExposure(path);
    const oversampling = this.config.psfFileOversampling;
    try {
      return (
        psf ??
        deserializePsf(image, oversampling === null ? header : header.clone().set("OVERSAMP", oversampling))
      );
    } catch (error) {
      throw error instanceof InputError
        ? new InputError(`psfFile ${path}: ${error.message}`, { cause: error })
        : error;
    }
  }

  #measure(exposure: Exposure, detections: readonly Detection[], calibFluxRadius: number): PsfMeasurement {
    const { minStars, maxStars } = this.config;
    const { variance } = withVariance(exposure);
    const { stars, fwhm = DEFAULT_FWHM } = findStars(exposure, variance, detections);
    const radius = calibFluxRadius === Infinity ? DEFAULT_CALIB_FLUX_RADIUS : calibFluxRadius;
    const largest = Math.max(exposure.width, exposure.height);
    const halfSize = Math.ceil(Math.max(REACH * fwhm, REACH_PAST_CALIBRATION * Math.min(radius, largest)));
    if (stars.length === 0) {
      this.warn(
        new FewPsfStarsWarning(
          `No star was found, so the PSF is a guess, of FWHM ${fwhm} pixels. Set psf.psfFile to supply one.`,
        ),
      );
      return { psf: new MoffatPsf({ fwhm, halfSize }), starCount: 0 };
    }

    const neighbours = new PointIndex(detections, halfSize);
    const isolated = isolatedStars(stars, neighbours, fwhm);
    const affordable = Math.max(Math.floor(PIXEL_BUDGET / (2 * halfSize) ** 2), ENOUGH_STARS);
    const stamps = (isolated.length >= Math.min(2 * minStars, stars.length / 2) ? isolated : stars)
      .slice(0, Math.min(maxStars, affordable))
      .map((star) => cutStar(exposure, variance, star, { neighbours, fwhm, halfSize }));
    const moffat = fitMoffat(stamps, fwhm, halfSize);
    if (stamps.length >= minStars) return fitEmpiricalPsf(stamps, moffat);
    this.warn(
      new FewPsfStarsWarning(
        `The PSF is a Moffat profile fitted to ${countOf(stamps.length, "star")}, since an empirical one needs ${minStars} (psf.minStars).`,
      ),
    );
    // A formula sampled this coarsely would hold more light at some places in a pixel than at others.
    const psf = moffat.fwhm < UNDERSAMPLED_FWHM ? new PsfTable(moffat).toPsf().psf : moffat;
    return { psf, starCount: stamps.length };
  }
}
