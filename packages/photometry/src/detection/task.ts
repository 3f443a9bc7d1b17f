import { z } from "zod";
import { Config, Task, timeMethod, type ConfigClass } from "#core";
import type { Exposure } from "#image";
import { DEFAULT_FWHM } from "../pixels.js";
import { detectSources, type Detections } from "./detect.js";
import type { Surroundings } from "./region.js";

/** Settings of {@link DetectSourcesTask}. */
export class DetectSourcesConfig extends Config.define({
  threshold: z.number().positive().default(5).describe("The least peak, in units of the filtered noise."),
  minDip: z
    .number()
    .nonnegative()
    .default(2)
    .describe("The dip that separates two peaks, in units of the filtered noise."),
}) {}

/** Finds sources with a matched filter, and splits those that touch. */
export class DetectSourcesTask<C extends DetectSourcesConfig = DetectSourcesConfig> extends Task<C> {
  static override defaultName = "detection";
  static override ConfigClass: ConfigClass = DetectSourcesConfig;

  /**
   * Searches a sky-subtracted exposure for stars of `fwhm` pixels: by default that of its PSF, or else 3.
   * With `near`, only those parts are searched, although the noise is still judged from the whole.
   */
  @timeMethod
  run(
    exposure: Exposure,
    fwhm: number = exposure.psf?.fwhm ?? DEFAULT_FWHM,
    near?: Surroundings,
  ): Detections {
    const { threshold, minDip } = this.config;
    const result = detectSources(exposure, { fwhm, threshold, minDip, near });
    this.metadata.add("sourceCount", result.detections.length);
    this.metadata.add("noiseScale", result.noiseScale);
    return result;
  }
}
