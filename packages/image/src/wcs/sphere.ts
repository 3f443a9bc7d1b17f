/** A position on the sky, in ICRS degrees. */
export interface SkyPosition {
  /** Right ascension, from 0 to 360. */
  readonly ra: number;
  /** Declination. */
  readonly dec: number;
}

export type Vector = readonly [number, number, number];
/** A 3 × 3 matrix, by rows. */
export type Rotation = readonly [Vector, Vector, Vector];

/** One degree in radians. */
export const DEGREE = Math.PI / 180;

/** The unit vector at a longitude and latitude in radians. */
export function unitVector(longitude: number, latitude: number): Vector {
  const cosine = Math.cos(latitude);
  return [cosine * Math.cos(longitude), cosine * Math.sin(longitude), Math.sin(latitude)];
}

/** The longitude, from 0 to 360, and the latitude of a vector of any length, in degrees. */
export function anglesOf([x, y, z]: Vector): [number, number] {
  const longitude = Math.atan2(y, x) / DEGREE;
  return [longitude < 0 ? (longitude + 360) % 360 : longitude, Math.atan2(z, Math.hypot(x, y)) / DEGREE];
}

export function dot(a: Vector, b: Vector): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

export function rotate(matrix: Rotation, vector: Vector): Vector {
  return [dot(matrix[0], vector), dot(matrix[1], vector), dot(matrix[2], vector)];
}

export function transpose([a, b, c]: Rotation): Rotation {
  return [
    [a[0], b[0], c[0]],
    [a[1], b[1], c[1]],
    [a[2], b[2], c[2]],
  ];
}

/** Turns vectors about z by `first`, about y by `second`, and about z by `third`: degrees, right-handed. */
export function eulerRotation(first: number, second: number, third: number): Rotation {
  const [c1, s1] = [Math.cos(first * DEGREE), Math.sin(first * DEGREE)];
  const [c2, s2] = [Math.cos(second * DEGREE), Math.sin(second * DEGREE)];
  const [c3, s3] = [Math.cos(third * DEGREE), Math.sin(third * DEGREE)];
  return [
    [c3 * c2 * c1 - s3 * s1, -c3 * c2 * s1 - s3 * c1, c3 * s2],
    [s3 * c2 * c1 + c3 * s1, -s3 * c2 * s1 + c3 * c1, s3 * s2],
    [-s2 * c1, s2 * s1, c2],
  ];
}

/**
 * The rotation out of a system whose pole is at (`poleLongitude`, `poleLatitude`), and in which the
 * other system's pole has longitude `lonPole`. All in degrees.
 */
export function poleRotation(poleLongitude: number, poleLatitude: number, lonPole: number): Rotation {
  return eulerRotation(180 - lonPole, 90 - poleLatitude, poleLongitude);
}

/** A direction's components towards east, north and up, as seen at `origin`. */
export function localComponents(origin: SkyPosition, target: SkyPosition): Vector {
  const [x, east, z] = unitVector((target.ra - origin.ra) * DEGREE, target.dec * DEGREE);
  const [cosine, sine] = [Math.cos(origin.dec * DEGREE), Math.sin(origin.dec * DEGREE)];
  return [east, cosine * z - sine * x, cosine * x + sine * z];
}

/** The angle between two positions, in degrees. Accurate at any separation. */
export function angularSeparation(a: SkyPosition, b: SkyPosition): number {
  const [east, north, up] = localComponents(a, b);
  return Math.atan2(Math.hypot(east, north), up) / DEGREE;
}
