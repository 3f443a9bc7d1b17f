import { z } from "zod";
import { Config, type ConfigClass } from "#core";
import type { IsolatedSource } from "../measurement/isolated-source.js";
import { roundShape } from "../measurement/shape.js";
import { varianceFactor } from "../noise.js";
import { MAGNITUDES_PER_E_FOLD } from "../pixels.js";
import { KronEllipse, type Sky } from "./kron-ellipse.js";
import { MeasurementPlugin } from "./plugin.js";

/** In units of the matching Gaussian's σ: the first moment is taken within this. */
const MOMENT_REACH = 8;
/** In the same units: where the sky is measured. */
const SKY_RING = [10, 14] as const;
/** They suit this Kron radius, which is a little over a star's, and grow at most this many times for a larger. */
const [USUAL_KRON_RADIUS, MOST_GROWTH] = [1.5, 2];
/** The least signal to noise of the PSF flux at which a larger radius is believed. */
const GROWTH_SIGNIFICANCE = 25;

/** Settings of {@link KronPlugin}. */
export class KronConfig extends Config.define({
  factor: z.number().positive().default(3).describe("The ellipse's size, in Kron radii."),
  minRadius: z.number().positive().default(4).describe("Its least size, in units of the source's a and b."),
}) {}

/** The light within Kron's ellipse, which scales with each source and holds most of a galaxy, and the radius that holds half of that. */
export class KronPlugin<C extends KronConfig = KronConfig> extends MeasurementPlugin<C> {
  static override defaultName = "kron";
  static override ConfigClass: ConfigClass = KronConfig;

  readonly columns = {
    kron_flux: { description: "Sum within Kron's ellipse, without the neighbours", unit: "image" },
    kron_flux_err: { description: "Error of kron_flux", unit: "image" },
    kron_mag: { description: "Magnitude of kron_flux", unit: "mag" },
    kron_mag_err: { description: "Error of kron_mag, without the zero point's", unit: "mag" },
    half_light_radius: {
      description: "The circle that holds half of kron_flux, seeing included",
      unit: "pix",
    },
  };
  override readonly flags = {
    incomplete: "Pixels of the ellipse are missing, and were taken from its other side if possible",
  };

  measure(source: IsolatedSource): Record<string, number | boolean> | undefined {
    const { psf, photoCalib, characterization } = source.exposure;
    // Noise can make a faint source seem narrower than a star.
    const least = 0.8 * roundShape(psf.fwhmAt(source)).a;
    const { a, b, theta } = source.shape;
    const shape = {
      a: Math.max(a || 0, least, 0.7),
      b: Math.max(b || 0, a > 2 * least ? least / 2 : least, 0.7),
      theta: theta || 0,
    };
    const ellipse = new KronEllipse(source, shape);
    let sky: Sky = { level: 0, variance: 0 };

    // The matching Gaussian sees only the core of a concentrated galaxy, so the regions grow with what they find.
    let [scale, kronRadius] = [1, 0];
    for (let pass = 0; pass < (source.flux > GROWTH_SIGNIFICANCE * source.fluxErr ? 3 : 1); pass++) {
      // The image's own sky model is raised by the wings of all its sources.
      sky = ellipse.skyBetween(scale * SKY_RING[0], scale * SKY_RING[1]);
      const { light, moment } = ellipse.firstMoment(scale * MOMENT_REACH, sky.level);
      kronRadius = light > 0 ? Math.min(moment / light, (scale * MOMENT_REACH) / 2) : 0;
      const wanted = Math.min(kronRadius / USUAL_KRON_RADIUS, MOST_GROWTH);
      if (wanted < 1.05 * scale) break;
      scale = wanted;
    }
    const reach = Math.max(this.config.factor * kronRadius, this.config.minRadius);

    const { flux, noise, area, incomplete, halfLightRadius } = ellipse.sum(reach, sky.level);
    if (!(flux > 0)) return undefined;
    const { noiseCorrelation = 1, skyNoise } = characterization ?? {};
    const error = Math.sqrt(
      noise +
        noiseCorrelation * sky.variance * area ** 2 +
        (varianceFactor(noiseCorrelation, area) - 1) * area * (skyNoise || 0) ** 2,
    );
    return {
      kron_flux: flux,
      kron_flux_err: error,
      kron_mag: photoCalib?.instFluxToMagnitude(flux, source) ?? NaN,
      kron_mag_err: (MAGNITUDES_PER_E_FOLD * error) / flux,
      half_light_radius: halfLightRadius,
      incomplete,
    };
  }
}
