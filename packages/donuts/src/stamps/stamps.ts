import { Exposure, type ExposureParts, type Table } from "#image";
import type { DefocalType } from "../camera.js";
import { tabulate, type DonutMeasurements } from "./measurements.js";

/** A square of an exposure around one donut, without the sky. Its mask has the planes `DONUT` and `BLEND`. */
export class DonutStamp extends Exposure {
  /** Keeps the planes, the WCS and the gain. The exposure's header would be far larger than it is useful. */
  constructor(
    { image, mask, variance, wcs, gain, visitInfo }: ExposureParts,
    /** Where the donut is, and how good. */
    readonly measurements: DonutMeasurements,
  ) {
    super({ image, mask, variance, wcs, gain, visitInfo });
  }
}

/** Where a set of stamps comes from. */
export interface StampOrigin {
  /** The side of focus. */
  readonly defocalType: DefocalType;
  /** The camera. */
  readonly cameraName: string;
  /** The detector, if the header names it. */
  readonly detectorName?: string | undefined;
}

/** The stamps of one detector's exposure, in the order of its catalogue. */
export class DonutStamps implements Iterable<DonutStamp> {
  /** Takes the stamps without copying them. */
  constructor(
    /** One for each donut. */
    readonly stamps: readonly DonutStamp[],
    /** What they have in common. */
    readonly origin: StampOrigin,
  ) {}

  /** The number of stamps. */
  get length(): number {
    return this.stamps.length;
  }

  /** The measurements, one row for each stamp. */
  get table(): Table {
    return tabulate(this.stamps.map(({ measurements }) => measurements));
  }

  /** Each stamp in turn. */
  [Symbol.iterator](): Iterator<DonutStamp> {
    return this.stamps.values();
  }
}
