import { z } from "zod";
import { Config, Task, timeMethod, type ConfigClass } from "#core";
import { UNUSABLE_PLANES, type Exposure, type Point } from "#image";
import { SourceFlag } from "../flags.js";
import { varianceFactor } from "../noise.js";
import { clippedSky } from "./annulus.js";
import { sumCircles } from "./circle-sums.js";

/** The sums around one position, in image units. */
export interface ApertureFluxes {
  /** One for each radius, less the sky. */
  readonly fluxes: readonly number[];
  /** Their standard errors; NaN if the exposure has no variance. */
  readonly errors: readonly number[];
  /** The level per pixel that was subtracted; 0 without an annulus. */
  readonly sky: number;
  /** `SourceFlag` bits, from all the apertures. */
  readonly flags: number;
}

/** Settings of {@link AperturePhotometryTask}. */
export class AperturePhotometryConfig extends Config.define({
  radii: z
    .array(z.number().positive())
    .refine((radii) => new Set(radii).size === radii.length, "expected each radius once")
    .default([3, 6, 12])
    .describe("The apertures' radii in pixels."),
  annulus: z
    .tuple([z.number().nonnegative(), z.number().positive()])
    .refine(([inner, outer]) => inner < outer, "expected the inner radius to be the smaller")
    .nullable()
    .default(null)
    .describe(
      "The inner and outer radius in pixels of a ring whose clipped median is subtracted; null for none.",
    ),
}) {}

/** Sums the light in circles, by their exact overlap with the pixels. */
export class AperturePhotometryTask<
  C extends AperturePhotometryConfig = AperturePhotometryConfig,
> extends Task<C> {
  static override defaultName = "apertures";
  static override ConfigClass: ConfigClass = AperturePhotometryConfig;

  /** The sums at each position, in order. */
  @timeMethod
  run(exposure: Exposure, positions: readonly Point[]): ApertureFluxes[] {
    const { radii, annulus } = this.config;
    const { image, mask, characterization } = exposure;
    const { noiseCorrelation = 1, skyNoise } = characterization ?? {};
    const correlatedNoise = (area: number): number =>
      (varianceFactor(noiseCorrelation, Math.max(area, 1)) - 1) * area * (skyNoise || 0) ** 2;
    const clipping = { mask, badBits: mask.bitsOf(UNUSABLE_PLANES), maxRounds: 10 };
    const sums = sumCircles(exposure, positions, radii);
    return positions.map(({ x, y }, i) => {
      const ring =
        annulus &&
        clippedSky(image, { shape: "annulus", x, y, inner: annulus[0], outer: annulus[1] }, clipping);
      const sky = ring ? ring.median : 0;
      // A median is noisier than a mean, by √(π/2).
      const skyVariance = ring ? ((Math.PI / 2) * ring.std ** 2) / ring.count : 0;
      const reach = annulus?.[1] ?? 0;
      const isRingCut = annulus && Math.min(x, y, image.width - 1 - x, image.height - 1 - y) + 0.5 < reach;
      let flags = (isRingCut ? SourceFlag.EDGE : 0) | (Number.isNaN(sky) ? SourceFlag.NO_DATA : 0);
      const fluxes = new Array<number>(radii.length);
      const errors = new Array<number>(radii.length);
      for (let k = 0, at = 4 * i * radii.length; k < radii.length; k++, at += 4) {
        const area = sums[at + 1]!;
        fluxes[k] = sums[at]! - sky * area;
        errors[k] = Math.sqrt(
          sums[at + 2]! + correlatedNoise(area) + noiseCorrelation * skyVariance * area * area,
        );
        flags |= sums[at + 3]!;
      }
      return { fluxes, errors, sky, flags };
    });
  }
}
