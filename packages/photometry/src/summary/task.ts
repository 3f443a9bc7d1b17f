import { Config, type ConfigClass } from "#core";
import { exposureStorage } from "#datasets";
import type { Exposure, Size } from "#image";
import {
  defineConnections,
  input,
  output,
  PipelineTask,
  type Connections,
  type DeferredDataset,
  type InputRefs,
  type OutputRefs,
  type QuantumContext,
} from "#pipeline";
import { UNCHECKED } from "../calibration/characterization.js";
import { shapeOfPsf } from "../psf/outline.js";
import {
  VisitSummary,
  visitSummaryStorage,
  type DetectorCalibrations,
  type DetectorFigures,
} from "./visit-summary.js";

/** What {@link SummarizeVisitTask} reads and writes. */
export const visitSummaryConnections = defineConnections(["instrument", "visit"], {
  /** One for each detector. */
  exposures: input({
    name: "calibrated_image",
    storageClass: exposureStorage,
    dimensions: ["instrument", "exposure", "detector"],
    multiple: true,
  }),
  /** Their calibrations and figures. */
  summary: output({ name: "visit_summary", storageClass: visitSummaryStorage }),
});

/** All that a summary takes from an exposure. */
type Described = Pick<
  Exposure,
  "psf" | "photoCalib" | "wcs" | "observation" | "width" | "height" | "characterization"
>;

async function readDescription(dataset: DeferredDataset<Exposure>): Promise<Described> {
  const [psf, photoCalib, wcs, observation, characterization, size] = await Promise.all([
    dataset.get({ component: "psf" }),
    dataset.get({ component: "photoCalib" }),
    dataset.get({ component: "wcs" }),
    dataset.get({ component: "observation" }),
    dataset.get({ component: "characterization" }),
    dataset.get({ component: "size" }) as Promise<Size>,
  ]);
  return { psf, photoCalib, wcs, observation, characterization, ...size };
}

export function figuresOf({
  psf,
  photoCalib,
  observation,
  width,
  height,
  characterization = UNCHECKED,
}: Omit<Described, "wcs">): DetectorFigures {
  const centre = { x: width >> 1, y: height >> 1 };
  const { a = NaN, b = NaN } = psf ? shapeOfPsf(psf, centre) : {};
  const radius = photoCalib?.calibFluxRadius ?? NaN;
  return {
    psf_fwhm: psf?.fwhm ?? NaN,
    seeing: (psf?.fwhm ?? NaN) * (observation.pixelScale?.value ?? NaN),
    psf_ellipticity: 1 - b / a,
    psf_stars: characterization.psfStarCount,
    psf_order: characterization.psfOrder,
    psf_residual: characterization.psfResidual,
    aperture_ratio: characterization.apertureRatio,
    psf_flux_error: characterization.psfFluxError,
    calib_flux_radius: radius,
    calib_share: psf && radius > 0 ? psf.computeApertureFlux(radius, centre) : NaN,
    sky: characterization.skyLevel,
    sky_noise: characterization.skyNoise,
    noise_correlation: characterization.noiseCorrelation,
    zero_point: photoCalib?.zeroPoint ?? NaN,
    depth: characterization.depth,
  };
}

/** Gathers the PSF, zero point, WCS and quality of each of a visit's detectors, without their pixels. */
export class SummarizeVisitTask<C extends Config = Config> extends PipelineTask<
  C,
  typeof visitSummaryConnections,
  [
    exposures:
      | AsyncIterable<readonly [detector: number, exposure: Exposure]>
      | Iterable<readonly [detector: number, exposure: Exposure]>,
  ]
> {
  static override defaultName = "visitSummary";
  static override ConfigClass: ConfigClass = Config;
  static override connections: Connections = visitSummaryConnections;

  /** Takes the exposures one at a time, so that a mosaic need not fit in memory. */
  async run(
    exposures:
      | AsyncIterable<readonly [detector: number, exposure: Exposure]>
      | Iterable<readonly [detector: number, exposure: Exposure]>,
  ): Promise<{ /** A row for each detector. */ summary: VisitSummary }> {
    const [rows, figures] = [new Map<number, DetectorCalibrations>(), new Map<number, DetectorFigures>()];
    for await (const [detector, exposure] of exposures) {
      const { psf, photoCalib, wcs } = exposure;
      rows.set(detector, { psf, photoCalib, wcs });
      figures.set(detector, figuresOf(exposure));
    }
    return { summary: new VisitSummary(rows, figures) };
  }

  override async runQuantum(
    context: QuantumContext,
    inputRefs: InputRefs<typeof visitSummaryConnections>,
    outputRefs: OutputRefs<typeof visitSummaryConnections>,
  ): Promise<void> {
    // A subclass may look at the pixels, which this class does not.
    const needsPixels = this.constructor !== SummarizeVisitTask;
    async function* inTurn(): AsyncIterable<readonly [number, Exposure]> {
      for (const ref of inputRefs.exposures) {
        const dataset = needsPixels ? undefined : context.defer?.(ref);
        const exposure = dataset ? ((await readDescription(dataset)) as Exposure) : await context.get(ref);
        yield [Number(ref.dataId.detector), exposure];
      }
    }
    await context.put(await this.run(inTurn()), outputRefs);
  }
}
