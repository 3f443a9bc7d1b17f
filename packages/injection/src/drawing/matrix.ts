import type { Point, Wcs } from "#image";

/** A linear map of the plane, by rows. */
export type Matrix = readonly [number, number, number, number];

export const scaling = (first: number, second: number): Matrix => [first, 0, 0, second];

export const IDENTITY = scaling(1, 1);

/** Turns the first axis towards the second, by radians. */
export const rotation = (angle: number): Matrix => [
  Math.cos(angle),
  -Math.sin(angle),
  Math.sin(angle),
  Math.cos(angle),
];

export const determinant = ([a, b, c, d]: Matrix): number => a * d - b * c;

export function multiply([a, b, c, d]: Matrix, [e, f, g, h]: Matrix): Matrix {
  return [a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h];
}

export function inverse(matrix: Matrix): Matrix {
  const [a, b, c, d] = matrix;
  const scale = 1 / determinant(matrix);
  return [scale * d, -scale * b, -scale * c, scale * a];
}

/** The semi-axes of the ellipse that the unit circle becomes. */
export function semiAxes(matrix: Matrix): { major: number; minor: number } {
  const [a, b, c, d] = matrix;
  const major = (Math.hypot(a + d, c - b) + Math.hypot(a - d, c + b)) / 2;
  return { major, minor: Math.abs(determinant(matrix)) / major };
}

/** From pixels to arcseconds east and north. */
export function skyPerPixel(wcs: Wcs, position: Point): Matrix {
  const { eastPerX, eastPerY, northPerX, northPerY } = wcs.jacobian(position);
  return [eastPerX, eastPerY, northPerX, northPerY];
}
