import { boxAround, clipBox, Image, type Point } from "#image";
import { parabolaPeakOffset } from "#numerics";
import { brightestPixel } from "#photometry";
import type { RingProbe } from "./ring.js";

/** How far a donut may move, in binned pixels. */
const REACH = 4;

/** How well the template fits the finite pixels. Unlike a correlation, it is not drawn away from missing ones. */
function fitQuality(image: Image, template: Image, centre: Point): number {
  const half = template.width >> 1;
  let product = 0;
  let norm = 0;
  for (let y = 0; y < template.height; y++) {
    for (let x = 0; x < template.width; x++) {
      const weight = template.pixels[y * template.width + x]!;
      const value = image.get(centre.x + x - half, centre.y + y - half);
      if (!Number.isFinite(value)) continue;
      product += weight * value;
      norm += weight * weight;
    }
  }
  return product / Math.sqrt(norm);
}

/** Where the template fits best near `start`, to a fraction of a pixel, with the pixels of `others` left out. */
export function settle(
  image: Image,
  template: Image,
  probe: RingProbe,
  start: Point,
  others: readonly Point[],
): Point {
  const box = clipBox(boxAround(start, (template.width >> 1) + REACH), image);
  const local = ({ x, y }: Point): Point => ({ x: Math.round(x) - box.x0, y: Math.round(y) - box.y0 });
  const cutout = image.cutout(box);
  for (const other of others) probe.erase(cutout, local(other));

  const shifts = boxAround(local(start), REACH);
  const qualities = new Image(shifts.width, shifts.height, new Float64Array(shifts.width * shifts.height));
  for (let y = 0; y < shifts.height; y++) {
    for (let x = 0; x < shifts.width; x++)
      qualities.set(x, y, fitQuality(cutout, template, { x: shifts.x0 + x, y: shifts.y0 + y }));
  }
  const best = brightestPixel(qualities, { ...shifts, x0: 0, y0: 0 });
  if (!best) return start;
  const at = (dx: number, dy: number): number => qualities.get(best.x + dx, best.y + dy);
  return {
    x: box.x0 + shifts.x0 + best.x + parabolaPeakOffset(at(-1, 0), at(0, 0), at(1, 0)),
    y: box.y0 + shifts.y0 + best.y + parabolaPeakOffset(at(0, -1), at(0, 0), at(0, 1)),
  };
}
