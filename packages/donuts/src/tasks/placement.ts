import { Image, type Exposure, type Point } from "#image";
import type { DefocalType } from "../camera.js";
import type { CatalogDonut } from "../catalog.js";
import { inspectMask } from "../stamps/cut.js";
import { DonutFlag } from "../stamps/measurements.js";
import { DonutStamp } from "../stamps/stamps.js";
import { histogramEntropy, varianceOf, type SignalToNoise } from "../stamps/statistics.js";
import type { FinalCentroid } from "./centroids.js";

/** In nats. A stamp of higher entropy is mostly noise. */
const MAX_ENTROPY = 3.5;

/** A catalogue's donut, and where it turned out to be. */
export interface Placement {
  readonly donut: CatalogDonut;
  readonly centroid: FinalCentroid;
  readonly isRecentered: boolean;
  readonly template: Image;
}

/** A donut's listed blends, which move with it, and the other donuts. */
export function neighboursOf({ donut, centroid }: Placement, placements: readonly Placement[]): Point[] {
  return [
    ...donut.blends.map(({ x, y }) => ({
      x: x + centroid.xFine - donut.x,
      y: y + centroid.yFine - donut.y,
    })),
    // A row that ends on the same donut is a duplicate, and no neighbour.
    ...placements
      .map((other) => other.centroid)
      .filter(({ x, y }) => Math.hypot(x - centroid.x, y - centroid.y) > 2),
  ];
}

/** What the task has worked out for a stamp. */
interface Findings {
  readonly defocalType: DefocalType;
  /** The donut's, in pixels. */
  readonly radius: number;
  readonly field: Point | undefined;
  readonly signal: SignalToNoise;
  /** The mask planes that count as bad. */
  readonly badPlanes: readonly string[];
}

/** A stamp with all its measurements. */
export function measureStamp(
  stamp: Exposure,
  { donut, centroid, template, isRecentered }: Placement,
  { defocalType, radius, field, signal, badPlanes }: Findings,
): DonutStamp {
  const entropy = histogramEntropy(stamp.image.pixels);
  const { flags, badFraction } = inspectMask(stamp, template, badPlanes);
  const sky = stamp.wcs?.pixelToSky({
    x: centroid.xFine - centroid.xCorner,
    y: centroid.yFine - centroid.yCorner,
  });
  const variance = varianceOf(stamp) ?? Image.filled(stamp, signal.backgroundStdev ** 2);
  return new DonutStamp(stamp.with({ variance }), {
    defocal_type: defocalType,
    donut_id: donut.id,
    x0: donut.x,
    y0: donut.y,
    x: centroid.x,
    y: centroid.y,
    x_fine: centroid.xFine,
    y_fine: centroid.yFine,
    x_corner: centroid.xCorner,
    y_corner: centroid.yCorner,
    ra: sky?.ra ?? NaN,
    dec: sky?.dec ?? NaN,
    recenter_flag: isRecentered ? 0 : 1,
    peak_height: centroid.peakHeight,
    sn: signal.sn,
    signal_sum: signal.signalSum,
    n_px_mask: signal.pixelCount,
    background_mean: signal.backgroundMean,
    background_stdev: signal.backgroundStdev,
    entropy,
    effective: entropy > 0 && entropy < MAX_ENTROPY,
    frac_bad_pix: badFraction,
    flags: flags | (Number.isNaN(signal.sn) ? DonutFlag.NO_SN : 0),
    field_x: field?.x ?? NaN,
    field_y: field?.y ?? NaN,
    radius,
  });
}
