import type { Point } from "#image";

/** Where one donut is, and where its stamp goes. Positions are zero-based pixels of the exposure. */
export interface FinalCentroid {
  /** The column under the template's centre, where the correlation is greatest. */
  readonly x: number;
  /** Likewise the row. */
  readonly y: number;
  /** `x` to a fraction of a pixel. */
  readonly xFine: number;
  /** `y` to a fraction of a pixel. */
  readonly yFine: number;
  /** The first column of the stamp around `x`, moved inside the image. */
  readonly xCorner: number;
  /** Likewise its first row. */
  readonly yCorner: number;
  /** The first column of the stamp around the position that was given, moved inside the image. */
  readonly originalXCorner: number;
  /** Likewise its first row. */
  readonly originalYCorner: number;
  /** The greatest correlation. If it is not above 0 nothing was found, and the position is the one given. */
  readonly peakHeight: number;
}

/** Where a donut's stamp goes. */
export type Corners = Pick<FinalCentroid, "xCorner" | "yCorner" | "originalXCorner" | "originalYCorner">;

/** The members of {@link FinalCentroid}, as arrays with one element for each donut. */
export type FinalCentroids = { readonly [Name in keyof FinalCentroid]: number[] };

export function toArrays(centroids: readonly FinalCentroid[]): FinalCentroids {
  const all = (name: keyof FinalCentroid): number[] => centroids.map((centroid) => centroid[name]);
  return {
    x: all("x"),
    y: all("y"),
    xFine: all("xFine"),
    yFine: all("yFine"),
    xCorner: all("xCorner"),
    yCorner: all("yCorner"),
    originalXCorner: all("originalXCorner"),
    originalYCorner: all("originalYCorner"),
    peakHeight: all("peakHeight"),
  };
}

export function centroidAt(centroids: FinalCentroids, index: number): FinalCentroid {
  const entries = Object.entries(centroids).map(([name, values]) => [name, values[index]]);
  return Object.fromEntries(entries) as FinalCentroid;
}

/** A centroid that has been put back where its donut was said to be. */
export function atGivenPosition(centroid: FinalCentroid, { x, y }: Point): FinalCentroid {
  return {
    ...centroid,
    x,
    y,
    xFine: x,
    yFine: y,
    xCorner: centroid.originalXCorner,
    yCorner: centroid.originalYCorner,
  };
}
