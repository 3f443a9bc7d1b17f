import { z } from "zod";
import { SolvePlateTask } from "#astrometry";
import { Config, timeMethod, type ConfigClass } from "#core";
import { exposureStorage, tableStorage } from "#datasets";
import { checkPixels, warningFor, type Characterization, type Exposure } from "#image";
import {
  defineConnections,
  input,
  NoWorkFound,
  output,
  PipelineTask,
  prerequisite,
  type Connections,
  type InputRefs,
  type Inputs,
  type OutputRefs,
  type QuantumContext,
} from "#pipeline";
import { SubtractBackgroundTask } from "../background/task.js";
import { withVariance } from "../background/variance.js";
import { maskHotPixels } from "../defects/hot-pixels.js";
import { prepareToMeasure } from "../defects/prepare.js";
import { DetectSourcesTask } from "../detection/task.js";
import { DEFAULT_CALIB_FLUX_RADIUS } from "../measurement/psf-fit.js";
import { DEFAULT_FWHM } from "../pixels.js";
import { MeasurePsfTask } from "../psf/task.js";
import { withSolvedWcs } from "./astrometry.js";
import { depthOf, UNCHECKED } from "./characterization.js";
import { searchForStars } from "./first-detection.js";
import { PhotoCalTask } from "./photo-cal-task.js";

/** What {@link CalibrateImageTask} reads and writes. */
export const calibrateConnections = defineConnections(["instrument", "exposure", "detector"], {
  /** The image as it was ingested. */
  exposure: input({ name: "image", storageClass: exposureStorage }),
  /** Stars with `mag`, and `ra` and `dec` or `x` and `y`. One optional table serves all images. */
  referenceCatalog: prerequisite({
    name: "reference_catalog",
    storageClass: tableStorage,
    dimensions: [],
    minimum: 0,
  }),
  /** Sky-subtracted, with a mask, a variance plane, a PSF and a zero point. */
  calibrated: output({ name: "calibrated_image", storageClass: exposureStorage }),
});

/** Settings of {@link CalibrateImageTask}. */
export class CalibrateImageConfig extends Config.define({
  zeroPoint: z
    .number()
    .nullable()
    .default(null)
    .describe(
      "The magnitude of one count within calibFluxRadius; null to take it from reference stars or the header.",
    ),
  calibFluxRadius: z
    .union([z.number().positive(), z.literal(Infinity)])
    .default(DEFAULT_CALIB_FLUX_RADIUS)
    .describe(
      "The radius in pixels that a given, fitted or default zero point refers to; .inf for total flux.",
    ),
  gain: z
    .number()
    .positive()
    .nullable()
    .default(null)
    .describe("Electrons per count; null for the header's, if it has one."),
  saturation: z
    .number()
    .nullable()
    .default(null)
    .describe(
      "The pixel value at which the detector saturates; null for the header's, or else to judge it from the pixels.",
    ),
  doMaskHotPixels: z
    .boolean()
    .default(true)
    .describe("Mask pixels that are far too sharp to be stars, as CR."),
  background: SubtractBackgroundTask.makeField("Models the sky and its noise."),
  detection: DetectSourcesTask.makeField("Finds the stars for the PSF and the zero point."),
  psf: MeasurePsfTask.makeField("Builds the PSF."),
  solve: z
    .enum(["never", "missing", "always"])
    .default("missing")
    .describe(
      "When to fit the WCS to the reference catalogue: never, for an image that has none, or always.",
    ),
  astrometry: SolvePlateTask.makeField("Fits the WCS."),
  photoCal: PhotoCalTask.makeField("Finds the zero point."),
}) {}

/** Makes an image ready to measure: masks defects, subtracts the sky, and adds a variance, a PSF and a zero point. */
export class CalibrateImageTask<C extends CalibrateImageConfig = CalibrateImageConfig> extends PipelineTask<
  C,
  typeof calibrateConnections
> {
  static override defaultName = "calibrate";
  static override ConfigClass: ConfigClass = CalibrateImageConfig;
  static override connections: Connections = calibrateConnections;
  static override handsOverOutputs = true;

  readonly background: SubtractBackgroundTask = this.makeSubtask("background");
  readonly detection: DetectSourcesTask = this.makeSubtask("detection");
  readonly psf: MeasurePsfTask = this.makeSubtask("psf");
  readonly astrometry: SolvePlateTask = this.makeSubtask("astrometry");
  readonly photoCal: PhotoCalTask = this.makeSubtask("photoCal");

  /** The input exposure is left as it is. */
  @timeMethod
  async run(inputs: Inputs<typeof calibrateConnections>): Promise<{
    /** Sky-subtracted, with a mask, a variance plane, a PSF and a zero point. */
    calibrated: Exposure;
  }> {
    const { zeroPoint, calibFluxRadius, doMaskHotPixels } = this.config;
    const { subtracted, background } = this.background.run(this.#prepare(inputs));
    const exposure = withVariance(subtracted, background);
    const search = searchForStars(exposure, exposure.variance, (fwhm) => this.detection.run(exposure, fwhm));
    const { detections, noiseCorrelation, outline } = search;
    if (doMaskHotPixels) {
      const count = maskHotPixels(
        exposure.image,
        exposure.variance,
        exposure.mask,
        outline?.breadth ?? DEFAULT_FWHM,
      );
      this.metadata.set("hotPixels", count);
    }
    const { psf, starCount, quality } = await this.psf.run(exposure, detections, calibFluxRadius);
    const found: Characterization = {
      ...UNCHECKED,
      ...quality,
      psfStarCount: starCount,
      noiseCorrelation,
      skyLevel: background.medianLevel,
      skyNoise: background.medianRms,
    };
    const solved = withSolvedWcs(exposure, this.astrometry, {
      catalog: inputs.referenceCatalog,
      detections,
      fwhm: psf.fwhm,
      when: this.config.solve,
      hasZeroPoint: zeroPoint !== null,
    });
    const { photoCalib, references = [] } = this.photoCal.run(solved.with({ psf, characterization: found }), {
      detections,
      calibFluxRadius,
      zeroPoint: zeroPoint ?? undefined,
      referenceCatalog: inputs.referenceCatalog,
    });
    const calibrated = solved.with({ psf, photoCalib });
    return {
      calibrated: calibrated.with({
        characterization: { ...found, references, depth: depthOf(calibrated, found) },
      }),
    };
  }

  /** Passes over a frame that is not of the sky. */
  override async runQuantum(
    context: QuantumContext,
    inputRefs: InputRefs<typeof calibrateConnections>,
    outputRefs: OutputRefs<typeof calibrateConnections>,
  ): Promise<void> {
    const inputs = await context.get(inputRefs);
    const { kind } = inputs.exposure.observation;
    if (!kind || kind.value === "science" || kind.value === "focus")
      return context.put(await this.run(inputs), outputRefs);
    const source = kind.cards.join(", ") || "the facts given";
    const message = `By ${source} this is a ${kind.value} frame, so it is not measured. If it shows stars, give --fact kind=science.`;
    this.warn(warningFor({ fact: "kind", message }));
    throw new NoWorkFound(message);
  }

  /** The exposure with what the config and its own pixels say of it, and with its defects masked. */
  #prepare({ exposure: input, referenceCatalog }: Inputs<typeof calibrateConnections>): Exposure {
    const { gain, saturation, zeroPoint } = this.config;
    const isGiven = gain !== null || saturation !== null;
    const { exposure: checked, doubts } = checkPixels(
      isGiven
        ? input.withFacts({ gain: gain ?? undefined, saturation: saturation ?? undefined }, "from the config")
        : input,
    );
    const usesHeader = zeroPoint === null && !referenceCatalog && !input.photoCalib;
    for (const doubt of doubts) if (doubt.fact !== "zeroPoint" || usesHeader) this.warn(warningFor(doubt));
    const { note } = checked.observation.gain ?? {};
    if (note !== undefined) this.log.info(`Gain ${checked.gain!.toPrecision(4)}: ${note}.`);
    const { exposure, saturatedPixels, flatPixels } = prepareToMeasure(checked);
    this.metadata.set("saturatedPixels", saturatedPixels);
    this.metadata.set("flatPixels", flatPixels);
    return exposure;
  }
}
