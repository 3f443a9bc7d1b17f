import type { Point } from "../geometry.js";

/** A circular aperture. */
export interface Circle extends Point {
  /** Selects this shape. */
  readonly shape: "circle";
  /** In pixels. */
  readonly radius: number;
}

/** The ring between two circles. */
export interface Annulus extends Point {
  /** Selects this shape. */
  readonly shape: "annulus";
  /** Inner radius, in pixels. */
  readonly inner: number;
  /** Outer radius, in pixels. */
  readonly outer: number;
}

/** An elliptical aperture. */
export interface Ellipse extends Point {
  /** Selects this shape. */
  readonly shape: "ellipse";
  /** The semi-axis along `theta`, in pixels. */
  readonly a: number;
  /** The other semi-axis, in pixels. */
  readonly b: number;
  /** In radians from +x towards +y. */
  readonly theta: number;
}

/** The ring between two scaled copies of an ellipse. */
export interface EllipticalAnnulus extends Omit<Ellipse, "shape"> {
  /** Selects this shape. */
  readonly shape: "ellipticalAnnulus";
  /** The inner boundary, as a multiple of `a` and `b`. */
  readonly innerScale: number;
  /** The outer boundary, as a multiple of `a` and `b`. */
  readonly outerScale: number;
}

/** A region of an image. */
export type Aperture = Circle | Annulus | Ellipse | EllipticalAnnulus;

/**
 * How much of a pixel counts: its exact overlap, all or nothing by its centre, or by the centres
 * of n × n sub-pixels. A centre on an outer boundary is outside, so adjoining rings share none.
 */
export type Sampling = "exact" | "center" | number;

/** The bits of an aperture measurement's `flags`. */
export const ApertureFlag = {
  /** Part of the aperture is off the image. */
  EDGE: 1,
  /** A non-finite or masked pixel inside the aperture was left out. */
  BAD_PIXEL: 2,
  /** There is no valid pixel, so the result is NaN. */
  NO_DATA: 4,
} as const;
