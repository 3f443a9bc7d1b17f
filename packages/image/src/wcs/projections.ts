import { DEGREE, poleRotation, unitVector, type Rotation, type Vector } from "./sphere.js";

export type Pair = readonly [number, number];

/** A map between the plane, in radians, and native unit vectors (Calabretta & Greisen 2002). NaN is off the map. */
export interface Projection {
  /** Whether the reference point is the native pole; otherwise it is on the native equator. */
  readonly isZenithal: boolean;
  toSphere(x: number, y: number): Vector;
  toPlane(vector: Vector): Pair;
}

/** From the radius in the plane as a function of the angle from the pole, and its inverse. */
function zenithal(radiusAt: (angle: number) => number, angleAt: (radius: number) => number): Projection {
  return {
    isZenithal: true,
    toSphere(x, y) {
      const radius = Math.hypot(x, y);
      const angle = angleAt(radius);
      const scale = radius === 0 ? 0 : Math.sin(angle) / radius;
      return [-y * scale, x * scale, Math.cos(angle)];
    },
    toPlane([x, y, z]) {
      const sine = Math.hypot(x, y);
      const radius = radiusAt(Math.atan2(sine, z));
      return sine === 0 ? [0, -radius] : [(y * radius) / sine, (-x * radius) / sine];
    },
  };
}

const RIGHT_ANGLE = Math.PI / 2;
const NOWHERE: Vector = [NaN, NaN, NaN];
const nativeAngles = ([x, y, z]: Vector): Pair => [Math.atan2(y, x), Math.atan2(z, Math.hypot(x, y))];

export const PROJECTIONS = {
  TAN: zenithal((angle) => (angle < RIGHT_ANGLE ? Math.tan(angle) : NaN), Math.atan),
  SIN: zenithal((angle) => (angle <= RIGHT_ANGLE ? Math.sin(angle) : NaN), Math.asin),
  ARC: zenithal(
    (angle) => angle,
    (radius) => (radius <= Math.PI ? radius : NaN),
  ),
  STG: zenithal(
    (angle) => 2 * Math.tan(angle / 2),
    (radius) => 2 * Math.atan(radius / 2),
  ),
  ZEA: zenithal(
    (angle) => 2 * Math.sin(angle / 2),
    (radius) => 2 * Math.asin(radius / 2),
  ),
  CAR: {
    isZenithal: false,
    toSphere: (x, y) => (Math.abs(y) <= RIGHT_ANGLE + 1e-12 ? unitVector(x, y) : NOWHERE),
    toPlane: nativeAngles,
  },
  AIT: {
    isZenithal: false,
    toSphere(x, y) {
      const zSquared = 1 - (x / 4) ** 2 - (y / 2) ** 2;
      if (zSquared < 0.5 - 1e-12) return NOWHERE;
      const z = Math.sqrt(zSquared);
      return unitVector(2 * Math.atan2((z * x) / 2, 2 * zSquared - 1), Math.asin(y * z));
    },
    toPlane(vector) {
      const [phi, theta] = nativeAngles(vector);
      const gamma = Math.sqrt(2 / (1 + Math.cos(theta) * Math.cos(phi / 2)));
      return [2 * gamma * Math.cos(theta) * Math.sin(phi / 2), gamma * Math.sin(theta)];
    },
  },
} satisfies Record<string, Projection>;

export type ProjectionCode = keyof typeof PROJECTIONS;

/** The rotation from native to celestial vectors; undefined if the angles, in degrees, contradict each other. */
export function nativeRotation(
  { isZenithal }: Projection,
  [longitude, latitude]: Pair,
  lonPole = latitude >= (isZenithal ? 90 : 0) ? 0 : 180,
  latPole = 90,
): Rotation | undefined {
  if (isZenithal) return poleRotation(longitude, latitude, lonPole);

  // The native pole lies 90° from the reference point, so sin(latitude) = cos(poleLatitude) cos(lonPole).
  const cosine = Math.cos(lonPole * DEGREE);
  const isFree = Math.abs(cosine) < 1e-12 && latitude === 0;
  const ratio = Math.sin(latitude * DEGREE) / cosine;
  if (!isFree && (ratio < -1e-12 || ratio > 1 + 1e-12)) return undefined;
  const poleLatitude = isFree ? latPole : ((latPole < 0 ? -1 : 1) * Math.acos(Math.min(ratio, 1))) / DEGREE;

  const [[x], [y]] = poleRotation(0, poleLatitude, lonPole);
  const offset = Math.hypot(x, y) < 1e-12 ? 0 : Math.atan2(y, x) / DEGREE;
  return poleRotation(longitude - offset, poleLatitude, lonPole);
}
