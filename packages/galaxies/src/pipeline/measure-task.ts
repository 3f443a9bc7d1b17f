import { z } from "zod";
import { Config, timeMethod, type ConfigClass } from "#core";
import { Image, type Exposure } from "#image";
import {
  defineConnections,
  input,
  output,
  PipelineTask,
  type Connections,
  type Inputs,
  type Outputs,
} from "#pipeline";
import { isEllipse, withBeam } from "../ellipse.js";
import { difference } from "../maps/pixels.js";
import { locateTarget, toPixels, type TargetMap } from "../maps/target-map.js";
import { CalibrationErrorTask, ExtinctionTask } from "../photometry/calibration-tasks.js";
import type { FluxRegion } from "../photometry/flux.js";
import { NO_NOISE } from "../photometry/noise.js";
import { ApertureNoiseTask, BeamCorrectionTask, EllipseFluxTask } from "../photometry/tasks.js";
import { sketch } from "../sky/sketch.js";
import { SkyPolynomialTask } from "../sky/task.js";
import { selects } from "../tables/sources.js";
import { CoverageWarning, NoNoiseEstimateWarning } from "../warnings.js";
import { DATASETS, noFlux, type BandFlux } from "./datasets.js";

/** Settings of {@link MeasureBandTask}. */
export class MeasureBandConfig extends Config.define({
  /** Whether to subtract a model of the sky. */
  polysub: z.boolean().default(true).describe("Whether to subtract a model of the sky."),
  /** Models the sky. */
  sky: SkyPolynomialTask.makeField("Models the sky."),
  /** Whether to measure fluxes. */
  doPhotom: z.boolean().default(true).describe("Whether to measure fluxes."),
  /** Measures the flux. */
  flux: EllipseFluxTask.makeField("Measures the flux."),
  /** Whether to estimate the noise. Without it, errors are negative. */
  doNoise: z
    .boolean()
    .default(true)
    .describe("Whether to estimate the noise. Without it, errors are negative."),
  /** Estimates the noise. */
  noise: ApertureNoiseTask.makeField("Estimates the noise."),
  /** Whether errors include that of the calibration. */
  doCalibrationError: z.boolean().default(true).describe("Whether errors include that of the calibration."),
  /** Finds the calibration error. */
  calibrationError: CalibrationErrorTask.makeField("Finds the calibration error."),
  /** Whether to correct for the beam, in the bands that ask for it. */
  doBeamCorrection: z
    .boolean()
    .default(true)
    .describe("Whether to correct for the beam, in the bands that ask for it."),
  /** The least flux over its error that is corrected for the beam. */
  minBeamSnr: z.number().default(3).describe("The least flux over its error that is corrected for the beam."),
  /** Finds the beam correction. */
  beamCorrection: BeamCorrectionTask.makeField("Finds the beam correction."),
  /** Whether to correct for Galactic extinction. */
  extinctionCorr: z.boolean().default(true).describe("Whether to correct for Galactic extinction."),
  /** Finds the extinction correction. */
  extinction: ExtinctionTask.makeField("Finds the extinction correction."),
  /** Whether to write the cleaned, dereddened map. */
  saveImages: z.boolean().default(false).describe("Whether to write the cleaned, dereddened map."),
}) {}

/** The connections of {@link MeasureBandTask}. */
export const measureBandConnections = defineConnections(["target", "band"], {
  /** The source's row. */
  source: input(DATASETS.source),
  /** The band's row. */
  band: input(DATASETS.band),
  /** The aperture for all bands. */
  aperture: input(DATASETS.aperture),
  /** The map without its stars. */
  preparedMap: input({ ...DATASETS.preparedMap, minimum: 0 }),
  /** The band's PSF, if it is not an Airy pattern. */
  psf: input({ ...DATASETS.psf, minimum: 0 }),
  /** The flux, or why there is none. Written if `doPhotom` is set. */
  bandFlux: output(DATASETS.bandFlux),
  /** Written if `saveImages` is set. */
  processedMap: output(DATASETS.processedMap),
});

type K = typeof measureBandConnections;

function dereddened(exposure: Exposure, { width, height, pixels }: Image, factor: number): Exposure {
  return exposure.with({
    image: new Image(
      width,
      height,
      pixels.map((value) => value * factor),
    ),
  });
}

/** Measures a source's flux and its error in one band. */
export class MeasureBandTask<C extends MeasureBandConfig = MeasureBandConfig> extends PipelineTask<C, K> {
  /** The name of an instance that is given none. */
  static override defaultName = "measureBand";
  /** The class of this task's config. */
  static override ConfigClass: ConfigClass = MeasureBandConfig;
  /** Its dimensions and connections. */
  static override connections: Connections = measureBandConnections;

  /** Models the sky. */
  readonly sky: SkyPolynomialTask = this.makeSubtask("sky");
  /** Measures the flux. */
  readonly flux: EllipseFluxTask = this.makeSubtask("flux");
  /** Estimates the noise. */
  readonly noise: ApertureNoiseTask = this.makeSubtask("noise");
  /** Finds the calibration error. */
  readonly calibrationError: CalibrationErrorTask = this.makeSubtask("calibrationError");
  /** Finds the beam correction. */
  readonly beamCorrection: BeamCorrectionTask = this.makeSubtask("beamCorrection");
  /** Finds the extinction correction. */
  readonly extinction: ExtinctionTask = this.makeSubtask("extinction");

  /** Widens the aperture by the beam, subtracts the sky, and measures. */
  @timeMethod
  async run(inputs: Inputs<K>): Promise<Outputs<K>> {
    const { source, band, aperture, preparedMap } = inputs;
    const { polysub, doPhotom, extinctionCorr, saveImages } = this.config;
    const nothing = (status: BandFlux["status"]): Outputs<K> => ({
      bandFlux: doPhotom ? noFlux(source.name, band.name, status) : null,
      processedMap: null,
    });
    if (selects(source.photometryExclusions, band.name) || !(doPhotom || saveImages))
      return nothing("excluded");
    if (!preparedMap) return nothing("no map");
    if (!isEllipse(aperture)) return nothing("no aperture");

    const raw = locateTarget(preparedMap, source, band.beamArcsec);
    const ellipse = withBeam(toPixels(aperture, raw), raw.beam);
    const sky = polysub ? this.sky.run(raw, ellipse) : undefined;
    const map = sky ? { ...raw, image: difference(raw.image, sky) } : raw;
    const extinction = extinctionCorr ? await this.extinction.run(source, band) : 1;
    const region: FluxRegion = {
      ellipse,
      annulus: band.annulus,
      sampling: band.subpixelFactor > 1 ? "exact" : "center",
    };
    return {
      bandFlux: doPhotom
        ? { ...this.#measure(inputs, map, region, extinction), skySketch: sky && sketch(sky) }
        : null,
      processedMap: saveImages ? dereddened(preparedMap, map.image, extinction) : null,
    };
  }

  #measure(
    { source, band, psf }: Inputs<K>,
    map: TargetMap,
    region: FluxRegion,
    extinctionFactor: number,
  ): BandFlux {
    const { doNoise, doCalibrationError, doBeamCorrection, minBeamSnr } = this.config;
    const subject = `${source.name} in ${band.name}`;
    const { flux } = this.flux.run(map, region);
    if (Number.isNaN(flux)) {
      this.warn(
        new CoverageWarning(
          `${subject} lacks over 10% of its aperture or 80% of its annulus, so that flux is nan.`,
        ),
      );
      return noFlux(source.name, band.name, "too few pixels");
    }
    const { noise, method } = doNoise ? this.noise.run(map, region) : NO_NOISE;
    if (doNoise && method === "none") {
      this.warn(
        new NoNoiseEstimateWarning(
          `${subject} has too little sky around it to measure the noise, so its error is negative. Give a larger map.`,
        ),
      );
    }
    const calibration = doCalibrationError ? this.calibrationError.run(flux, band) : 0;
    const error = method === "none" ? -calibration : Math.hypot(noise, calibration);
    const correctsBeam = doBeamCorrection && band.correctBeam && flux / Math.abs(error) >= minBeamSnr;
    const beamFactor = correctsBeam ? this.beamCorrection.run(map, region, psf) : 1;
    const factor = beamFactor * extinctionFactor * band.gainFactor;
    this.log.info(`Flux ${(factor * flux).toPrecision(4)} ± ${(factor * error).toPrecision(2)}.`);
    return {
      source: source.name,
      band: band.name,
      status: "measured",
      flux: factor * flux,
      error: factor * error,
      noise: factor * noise,
      noiseMethod: method,
      beamFactor,
      extinctionFactor,
    };
  }
}
