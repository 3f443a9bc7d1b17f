import type { Exposure, Point } from "#image";
import { withVariance } from "../background/variance.js";
import type { RecentroidTask } from "../centroid/task.js";
import type { AperturePhotometryTask } from "./aperture-task.js";
import type { Measurement } from "./catalog.js";
import { requirePsf, type Relocate } from "./psf-fit.js";
import type { PsfFluxTask } from "./psf-flux-task.js";
import { measureShape, NO_SHAPE } from "./shape.js";

export interface MeasurementSteps {
  /** Without it, positions stay where they are. */
  readonly recentroid: RecentroidTask | undefined;
  readonly apertures: AperturePhotometryTask;
  readonly psfFlux: PsfFluxTask;
}

/** One measurement for each start. Centroids and shapes are measured with the neighbours subtracted. */
export function measureAt(
  input: Exposure,
  starts: readonly (Point & { readonly fwhm?: number })[],
  steps: MeasurementSteps,
): Measurement[] {
  const exposure = withVariance(input);
  const psf = requirePsf(exposure);
  const shapes = starts.map(() => NO_SHAPE);
  const centroidFlags = new Int32Array(starts.length);
  const relocate: Relocate = (isolated, index, sky) => {
    const { x, y, fwhm = psf.fwhm } = starts[index]!;
    const centre = steps.recentroid?.recentroid(isolated, { x, y, fwhm, sky, psf }) ?? { x, y, flags: 0 };
    centroidFlags[index] = centre.flags;
    shapes[index] = measureShape(isolated, centre, fwhm, sky);
    return centre;
  };
  const fits = steps.psfFlux.run(exposure, starts, relocate);
  return steps.apertures.run(exposure, fits).map((apertures, index) => {
    const fit = fits[index]!;
    return {
      fit,
      apertures,
      shape: shapes[index]!,
      flags: fit.flags | apertures.flags | centroidFlags[index]!,
    };
  });
}
