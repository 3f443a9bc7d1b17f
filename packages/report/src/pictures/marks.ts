import type { Point } from "#image";

/** An outline on a picture, in the pixels of the image that it shows. */
export interface Mark extends Point {
  /** The radius, or the semi-major axis. */
  readonly a: number;
  /** The semi-minor axis; by default `a`. */
  readonly b?: number;
  /** The major axis's angle from +x towards +y, in radians. Default 0. */
  readonly theta?: number;
  /** As `#rrggbb`. Default green. */
  readonly color?: string;
  /** Default false. */
  readonly dashed?: boolean;
  /** Default false. It outranks `dashed`. */
  readonly dotted?: boolean;
}

/** A mark in the pixels of a picture, which count from its top left corner. */
export type PlacedMark = Required<Mark>;

/** Smaller marks would hide what they point at. */
const LEAST_RADIUS = 2.5;

/** Places a mark on a picture that has `scale` pixels to each of the image's, and the image's +y upwards. */
export function placeMark(mark: Mark, scale: number, pictureHeight: number): PlacedMark {
  const { x, y, a, b = a, theta = 0, color = "#3ddc84", dashed = false, dotted = false } = mark;
  return {
    x: (x + 0.5) * scale,
    y: pictureHeight - (y + 0.5) * scale,
    a: Math.max(a * scale, LEAST_RADIUS),
    b: Math.max(b * scale, LEAST_RADIUS),
    theta: -theta,
    color,
    dashed,
    dotted,
  };
}
