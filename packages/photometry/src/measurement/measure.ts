import { warn } from "#core";
import { isOnGrid, type Exposure, type Image, type Point, type Table } from "#image";
import { withVariance } from "../background/variance.js";
import type { RecentroidTask } from "../centroid/task.js";
import { withBadPixelsBlanked } from "../pixels.js";
import { PluginResults, type MeasurementPlugin } from "../plugins/plugin.js";
import { outlineOfPsf } from "../psf/outline.js";
import type { AperturePhotometryTask } from "./aperture-task.js";
import { makeCatalog } from "./catalog.js";
import type { IsolatedSource } from "./isolated-source.js";
import { requirePsf, type PsfFlux, type Relocate } from "./psf-fit.js";
import type { PsfFluxTask } from "./psf-flux-task.js";
import { measureShape, NO_SHAPE, type Shape } from "./shape.js";

export interface MeasurementSteps {
  /** Without it, positions stay where they are. */
  readonly recentroid: RecentroidTask | undefined;
  readonly apertures: AperturePhotometryTask;
  readonly psfFlux: PsfFluxTask;
  readonly plugins: ReadonlyMap<string, MeasurementPlugin>;
}

/**
 * A catalogue with a row for each start or, with `doPrune`, for each that proves to be a source. All but the apertures
 * are measured with the neighbours subtracted.
 */
export function measureAt(
  input: Exposure,
  starts: readonly (Point & { readonly fwhm?: number })[],
  steps: MeasurementSteps,
  doPrune = false,
): Table {
  const psf = requirePsf(input);
  const exposure = withVariance(input) as IsolatedSource["exposure"];
  const { trail } = outlineOfPsf(psf, exposure);
  // A detection is given a width of its own only if it is much wider than a star.
  const widths = starts.map((start) =>
    start.fwhm === undefined || start.fwhm === psf.fwhm ? psf.fwhmAt(start) : start.fwhm,
  );
  const centroidFlags = new Int32Array(starts.length);
  const relocate: Relocate = (isolated, index, sky) => {
    const { x, y, fwhm = psf.fwhm } = starts[index]!;
    const centre = steps.recentroid?.recentroid(isolated, { x, y, fwhm, sky, psf }) ?? { x, y, flags: 0 };
    centroidFlags[index] = centre.flags;
    return centre;
  };

  const shapes: (Shape | undefined)[] = [];
  const results = Array.from(steps.plugins, ([name, plugin]) => new PluginResults(name, plugin));
  const visit = (image: Image, index: number, fit: PsfFlux): void => {
    const shape = (shapes[index] = measureShape(image, fit, trail ?? widths[index]!, fit.sky));
    const { x, y, flux, fluxErr, sky, flags } = fit;
    for (const result of results)
      result.measure({ x, y, flux, fluxErr, sky, flags, image, exposure, shape }, index);
  };
  const fits = steps.psfFlux.run(exposure, starts, relocate, { doPrune, visit });
  // A peak without light above its surroundings was a flaw of the sky model. NaN fluxes stay, with their flags.
  const rows = [...fits.keys()].filter(
    (row) => !doPrune || (!(fits[row]!.flux <= 0) && isOnGrid(fits[row]!, exposure)),
  );
  // A retargeted fit may know nothing of `visit`.
  const unvisited = rows.filter((row) => !shapes[row] && isOnGrid(fits[row]!, exposure));
  const whole = unvisited.length > 0 ? withBadPixelsBlanked(exposure) : exposure.image;
  for (const row of unvisited) visit(whole, row, fits[row]!);

  const measured = steps.apertures
    .run(
      exposure,
      rows.map((row) => fits[row]!),
    )
    .map((apertures, i) => {
      const [row, fit] = [rows[i]!, fits[rows[i]!]!];
      return {
        fit,
        apertures,
        shape: shapes[row] ?? NO_SHAPE,
        flags: fit.flags | apertures.flags | centroidFlags[row]!,
      };
    });
  const added = results.map((result) => result.finish(rows, exposure));
  for (const { warning } of added) if (warning) warn(warning);
  return makeCatalog(
    exposure,
    measured,
    steps.apertures.config.radii,
    added.flatMap(({ columns }) => columns),
  );
}
