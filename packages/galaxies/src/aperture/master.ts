import { forEachOverlap } from "#image";
import { closed, DEGREE, ellipseAt, wrapAngle, type SkyEllipse } from "../ellipse.js";
import { hullEllipse } from "./hull.js";

/** The largest semi-major axis spans this many pixels of the grid on which the ellipses are drawn. */
const RESOLUTION = 200;

/** The ellipse with the shape of the union of some others, and at least the length of the longest. */
export function enclose(ellipses: readonly SkyEllipse[]): SkyEllipse {
  const pixelArcsec = Math.max(...ellipses.map(({ semimajorArcsec }) => semimajorArcsec)) / RESOLUTION;
  const side = 2 * RESOLUTION + 1;
  const union = new Uint8Array(side * side);
  for (const { semimajorArcsec, axialRatio, positionAngle } of ellipses) {
    const a = semimajorArcsec / pixelArcsec;
    // A thinner one could slip between the pixels' centres.
    const axes = { a, b: Math.max(a / axialRatio, 1), theta: positionAngle * DEGREE };
    const ellipse = closed(ellipseAt({ x: RESOLUTION, y: RESOLUTION }, axes));
    forEachOverlap({ width: side, height: side }, ellipse, (x, y) => (union[y * side + x] = 1), "center");
  }
  const members: number[] = [];
  union.forEach((isInside, index) => isInside && members.push(index));
  const { a, b, theta } = hullEllipse(members, side);
  return {
    semimajorArcsec: Math.max(a, RESOLUTION) * pixelArcsec,
    axialRatio: a / b,
    positionAngle: wrapAngle(theta / DEGREE),
  };
}
