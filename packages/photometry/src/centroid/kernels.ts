import { boxAround, clipBox, isOnGrid, type Box, type Image, type Point } from "#image";
import { LinearLeastSquares } from "#numerics";
import { FWHM_PER_SIGMA } from "../pixels.js";

/** A narrower window would pull centroids towards pixel centres. */
const MIN_WINDOW_SIGMA = 1;
const MAX_ITERATIONS = 30;
/** In pixels. */
const CONVERGED = 2e-4;

/**
 * The centre of mass of the finite pixels in `box`, less `sky`. Undefined if their sum is not positive,
 * or if pixels of mixed sign put the centre outside the box.
 */
export function centerOfMass(image: Image, box: Box, sky = 0): Point | undefined {
  const { x0, y0, width, height } = clipBox(box, image);
  let total = 0;
  let sumX = 0;
  let sumY = 0;
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const value = image.pixels[(y0 + y) * image.width + x0 + x]! - sky;
      if (!Number.isFinite(value)) continue;
      total += value;
      sumX += value * x;
      sumY += value * y;
    }
  }
  const offset = { x: sumX / total, y: sumY / total };
  return total > 0 && isOnGrid(offset, { width, height })
    ? { x: x0 + offset.x, y: y0 + offset.y }
    : undefined;
}

/**
 * The point on which a Gaussian window of this FWHM balances the light, found by iterating from `start`.
 * Undefined if there is no light under the window, or it does not settle.
 */
export function windowedCentroid(image: Image, start: Point, fwhm: number, sky = 0): Point | undefined {
  const sigma = Math.max(fwhm / FWHM_PER_SIGMA, MIN_WINDOW_SIGMA);
  const variance = sigma * sigma;
  const reach = Math.ceil(3.5 * sigma);
  const columnWeights: number[] = [];
  let { x, y } = start;
  let box = clipBox(boxAround(start, reach), image);
  let anchor = start;
  for (let iteration = 0; iteration < MAX_ITERATIONS; iteration++) {
    // The box follows only large moves, since one that flipped between two places would never settle.
    if ((x - anchor.x) ** 2 + (y - anchor.y) ** 2 > 0.75 ** 2)
      box = clipBox(boxAround((anchor = { x, y }), reach), image);
    for (let i = 0; i < box.width; i++)
      columnWeights[i] = Math.exp((-0.5 * (box.x0 + i - x) ** 2) / variance);
    let total = 0;
    let sumX = 0;
    let sumY = 0;
    let sumXX = 0;
    let sumYY = 0;
    for (let row = box.y0; row < box.y0 + box.height; row++) {
      const dy = row - y;
      const rowWeight = Math.exp((-0.5 * dy * dy) / variance);
      for (let i = 0; i < box.width; i++) {
        const dx = box.x0 + i - x;
        let value = image.pixels[row * image.width + box.x0 + i]!;
        // The pixel opposite stands in for a missing one, which would otherwise push the centre away.
        if (!Number.isFinite(value)) value = image.get(Math.round(anchor.x - dx), Math.round(anchor.y - dy));
        if (!Number.isFinite(value)) continue;
        const light = (value - sky) * rowWeight * columnWeights[i]!;
        total += light;
        sumX += light * dx;
        sumY += light * dy;
        sumXX += light * dx * dx;
        sumYY += light * dy * dy;
      }
    }
    if (!(total > 0)) return undefined;
    const stepX = newtonStep(sumX / total, sumXX / total, sigma);
    const stepY = newtonStep(sumY / total, sumYY / total, sigma);
    x += stepX;
    y += stepY;
    if (Math.sqrt(stepX * stepX + stepY * stepY) < CONVERGED * sigma)
      return isOnGrid({ x, y }, image) ? { x, y } : undefined;
  }
  return undefined;
}

/** The windowed mean falls short of the source's offset by a factor that its windowed variance gives. */
function newtonStep(mean: number, meanSquare: number, sigma: number): number {
  const shortfall = Math.min(Math.max(1 - (meanSquare - mean * mean) / (sigma * sigma), 0.15), 1);
  return Math.min(Math.max(mean / shortfall, -sigma), sigma);
}

/**
 * The maximum of a quadratic surface fitted around the brightest pixel of `box`, reaching `halfSize` pixels
 * each way. Undefined if the surface has no maximum among those pixels.
 */
export function quadraticPeak(image: Image, box: Box, halfSize = 1): Point | undefined {
  const peak = brightestPixel(image, box);
  if (!peak) return undefined;
  const surface = new LinearLeastSquares(6);
  for (let y = -halfSize; y <= halfSize; y++) {
    for (let x = -halfSize; x <= halfSize; x++) {
      surface.add([1, x, y, x * x, x * y, y * y], image.get(peak.x + x, peak.y + y));
    }
  }
  const [, cx = NaN, cy = NaN, cxx = NaN, cxy = NaN, cyy = NaN] = surface.solve()?.parameters ?? [];
  const determinant = 4 * cxx * cyy - cxy * cxy;
  const dx = (cxy * cy - 2 * cyy * cx) / determinant;
  const dy = (cxy * cx - 2 * cxx * cy) / determinant;
  const isMaximum = determinant > 0 && cxx < 0 && Math.max(Math.abs(dx), Math.abs(dy)) <= halfSize;
  return isMaximum ? { x: peak.x + dx, y: peak.y + dy } : undefined;
}

/** The first of the highest finite pixels in `box`. */
export function brightestPixel(image: Image, box: Box): Point | undefined {
  const { x0, y0, width, height } = clipBox(box, image);
  let highest = -Infinity;
  let at = -1;
  for (let y = y0; y < y0 + height; y++) {
    for (let i = y * image.width + x0, end = i + width; i < end; i++) {
      const value = image.pixels[i]!;
      if (!(value > highest && value < Infinity)) continue;
      highest = value;
      at = i;
    }
  }
  return at < 0 ? undefined : { x: at % image.width, y: Math.floor(at / image.width) };
}
