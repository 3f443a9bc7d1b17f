import { z } from "zod";
import { Config, countOf, timeMethod, type ConfigClass } from "#core";
import { exposureStorage, tableStorage } from "#datasets";
import type { Table } from "#image";
import { defineConnections, input, output, PipelineTask, type Connections, type Inputs } from "#pipeline";
import type { Plugin } from "#report";
import { withVariance } from "../background/variance.js";
import { RecentroidTask } from "../centroid/task.js";
import { oneForEachTrail } from "../detection/trails.js";
import { checkPlugins, pluginsField } from "../plugins/field.js";
import { photometryPlugin } from "../report/section.js";
import { DetectSourcesTask } from "../detection/task.js";
import { BlankImageWarning } from "../warnings.js";
import { AperturePhotometryTask } from "./aperture-task.js";
import { DeblendTask } from "./deblend-task.js";
import { measureAt } from "./measure.js";
import { PsfFluxTask } from "./psf-flux-task.js";

/** What {@link MeasureSourcesTask} reads and writes. */
export const measureConnections = defineConnections(["instrument", "exposure", "detector"], {
  /** Sky-subtracted, with a PSF. */
  exposure: input({ name: "calibrated_image", storageClass: exposureStorage }),
  /** One row for each source. */
  sources: output({ name: "sources", storageClass: tableStorage }),
});

/** Settings of {@link MeasureSourcesTask}. */
export class MeasureSourcesConfig extends Config.define({
  detection: DetectSourcesTask.makeField("Finds the sources."),
  doDeblend: z.boolean().default(true).describe("Look for stars that a close neighbour hides."),
  deblend: DeblendTask.makeField("Splits close pairs of stars, if doDeblend is set."),
  recentroid: RecentroidTask.makeField("Refines their positions."),
  apertures: AperturePhotometryTask.makeField("Sums their light in circles."),
  psfFlux: PsfFluxTask.makeField("Fits the PSF to them."),
  plugins: pluginsField(["extendedness", "kron"]),
}) {}

/** Detects the sources of a calibrated image, and measures their positions, fluxes and shapes. */
export class MeasureSourcesTask<C extends MeasureSourcesConfig = MeasureSourcesConfig> extends PipelineTask<
  C,
  typeof measureConnections
> {
  static override defaultName = "measure";
  static override ConfigClass: ConfigClass = MeasureSourcesConfig;
  static override connections: Connections = measureConnections;
  /** Adds the marked image and the PSF to the report. */
  static plugin: Plugin = photometryPlugin;

  readonly detection: DetectSourcesTask = this.makeSubtask("detection");
  readonly deblend: DeblendTask = this.makeSubtask("deblend");
  readonly recentroid: RecentroidTask = this.makeSubtask("recentroid");
  readonly apertures: AperturePhotometryTask = this.makeSubtask("apertures");
  readonly psfFlux: PsfFluxTask = this.makeSubtask("psfFlux");
  readonly #plugins = checkPlugins(this.makeSubtasks("plugins"));

  /** A blank image gives a table without rows, and a warning. */
  @timeMethod
  run(inputs: Inputs<typeof measureConnections>): {
    /** One row for each source. */
    sources: Table;
  } {
    const exposure = withVariance(inputs.exposure);
    const detections = oneForEachTrail(exposure, this.detection.run(exposure).detections);
    const starts = this.config.doDeblend
      ? this.deblend.run(exposure, detections, (residual, near) =>
          this.detection.run(residual, undefined, near),
        )
      : detections;
    const { recentroid, apertures, psfFlux } = this;
    const sources = measureAt(
      exposure,
      starts,
      { recentroid, apertures, psfFlux, plugins: this.#plugins },
      true,
    );
    this.metadata.set("sourceCount", sources.length);
    if (sources.length > 0) this.log.info(`Measured ${countOf(sources.length, "source")}.`);
    else
      this.warn(
        new BlankImageWarning(
          "No source was detected. If the image is not blank, lower detection.threshold.",
        ),
      );
    return { sources };
  }
}
