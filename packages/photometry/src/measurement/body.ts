import { boxAround, clipBox, Stamp, type Image, type Point } from "#image";
import { LinearLeastSquares } from "#numerics";
import { inverse, momentsOf, type Shape } from "./shape.js";

/** The sizes of the Gaussians, in units of the one that matches the source. Together they follow any Sérsic profile. */
const SCALES = [0.7, 1, 1.6, 2.6];
/** In those units, how far the fit reaches, and how far the model is drawn. */
const [FITTED, DRAWN] = [6, 8];
/** In pixels. */
const LARGEST_REACH = 150;
/** How far a galaxy may differ from a smooth ellipse, as a share of its light. */
const ROUGHNESS = 0.05;

/** A smooth model of an extended source on an image without its neighbours: a point, and Gaussians of its own shape. */
export function fitBody(
  image: Image,
  variance: Image,
  centre: Point,
  shape: Shape,
  point: Stamp,
): Stamp | undefined {
  const { xx, yy, xy } = inverse(momentsOf(shape, 0));
  const box = clipBox(boxAround(centre, Math.min(Math.ceil(DRAWN * shape.a), LARGEST_REACH)), image);
  const step = Math.ceil(shape.b / 3);
  const squaredDistance = (x: number, y: number): number => {
    const dx = x - centre.x;
    const dy = y - centre.y;
    return xx * dx * dx + yy * dy * dy + 2 * xy * dx * dy;
  };

  const terms = new Float64Array(SCALES.length + 2);
  const problem = new LinearLeastSquares(terms.length);
  // The first term is the sky, which is fitted but is no part of the source.
  terms[0] = 1;
  for (let y = box.y0; y < box.y0 + box.height; y += step) {
    for (let x = box.x0; x < box.x0 + box.width; x += step) {
      const q = squaredDistance(x, y);
      if (q > FITTED * FITTED) continue;
      terms[1] = lightOf(point, x, y);
      for (let k = 0; k < SCALES.length; k++) terms[k + 2] = gaussian(q, SCALES[k]!);
      const value = image.get(x, y);
      problem.add(terms, value, 1 / (variance.get(x, y) + (ROUGHNESS * value) ** 2));
    }
  }
  const amplitudes = solveWithoutNegatives(problem);
  if (!amplitudes) return undefined;

  const body = new Stamp(box, new Float32Array(box.width * box.height));
  for (let y = box.y0, i = 0; y < box.y0 + box.height; y++) {
    for (let x = box.x0; x < box.x0 + box.width; x++, i++) {
      const q = squaredDistance(x, y);
      if (q > DRAWN * DRAWN) continue;
      let light = amplitudes[1]! * lightOf(point, x, y);
      for (let k = 0; k < SCALES.length; k++) light += amplitudes[k + 2]! * gaussian(q, SCALES[k]!);
      body.pixels[i] = light;
    }
  }
  return body;
}

const gaussian = (q: number, scale: number): number =>
  q > 30 * scale * scale ? 0 : Math.exp(-q / (2 * scale * scale));

/** A stamp's value at a pixel of the larger image, and 0 beyond it. */
function lightOf({ x0, y0, width, height, pixels }: Stamp, x: number, y: number): number {
  return x >= x0 && x < x0 + width && y >= y0 && y < y0 + height ? pixels[(y - y0) * width + x - x0]! : 0;
}

/** Least squares in which every term but the first is left out rather than made negative. */
function solveWithoutNegatives(problem: LinearLeastSquares): Float64Array | undefined {
  const count = problem.termCount;
  for (let round = 0; round < count; round++) {
    const fit = problem.solve(1e-9);
    if (!fit) return undefined;
    const pulls = fit.parameters.map((value, k) =>
      k === 0 ? 0 : value / Math.sqrt(fit.covariance[k * (count + 1)]!),
    );
    const worst = pulls.indexOf(Math.min(...pulls));
    if (pulls[worst]! > -0.01) return fit.parameters;
    // An observation of overwhelming weight holds it at 0.
    problem.add(
      pulls.map((_, k) => Number(k === worst)),
      0,
      1e10 / fit.covariance[worst * (count + 1)]!,
    );
  }
  return undefined;
}
