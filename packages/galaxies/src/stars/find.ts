import { forEachOverlap, type Image, type Point } from "#image";
import { circleAt, closed } from "../ellipse.js";

/** Whether a pixel is the brightest within `reach` along both axes. Of equal ones, the first in storage is. */
function isMaximum({ width, height, pixels }: Image, x: number, y: number, reach: number): boolean {
  const index = y * width + x;
  const value = pixels[index]!;
  const left = Math.max(x - reach, 0);
  const right = Math.min(x + reach, width - 1);
  for (let row = Math.max(y - reach, 0); row <= Math.min(y + reach, height - 1); row++) {
    for (let i = row * width + left; i <= row * width + right; i++) {
      if (pixels[i]! > value || (pixels[i] === value && i < index)) return false;
    }
  }
  return Number.isFinite(value);
}

/** The pixels that are the brightest within `reach` along both axes. */
export function localMaxima(image: Image, reach: number): Point[] {
  const maxima: Point[] = [];
  for (let y = 0; y < image.height; y++) {
    // Most pixels lose to a neighbour, and are spared the wide search.
    for (let x = 0; x < image.width; x++)
      if (isMaximum(image, x, y, 1) && isMaximum(image, x, y, reach)) maxima.push({ x, y });
  }
  return maxima;
}

/** The brightest pixel within `radius` of a position; undefined if there are no data. */
export function peakNear(image: Image, position: Point, radius: number): Point | undefined {
  let peak: Point | undefined;
  let brightest = -Infinity;
  const compare = (x: number, y: number): void => {
    if (image.get(x, y) > brightest) [peak, brightest] = [{ x, y }, image.get(x, y)];
  };
  forEachOverlap(image, closed(circleAt(position, radius)), compare, "center");
  return peak;
}
