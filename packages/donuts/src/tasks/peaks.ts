import { clipBox, type Box, type Exposure, type Image, type Point } from "#image";
import { PeakSearch } from "../peak-search.js";
import { reachOf } from "../template.js";
import type { FinalCentroid } from "./centroids.js";
import { byBrightness, withoutNeighbours } from "./neighbours.js";

/** A neighbour with this many times a donut's light can draw the template away from it. */
const MUCH_BRIGHTER = 1.5;

type Peak = Pick<FinalCentroid, "x" | "y" | "xFine" | "yFine" | "peakHeight">;

/** Where a template fits best in the box around each start. Bright donuts go first, and are hidden from faint ones. */
export function findPeaks(
  exposure: Exposure,
  template: Image,
  starts: readonly Point[],
  boxAround: (start: Point) => Box,
): Peak[] {
  const search = new PeakSearch(template);
  const reach = reachOf(template);
  const peaks: Peak[] = [];
  const placed: (Point & { light: number })[] = [];
  for (const { index, light } of byBrightness(exposure, starts, reach)) {
    const given = starts[index]!;
    // A row that is nearly on a brighter donut lists that one again.
    const brighter = placed.filter(
      (other) =>
        other.light > MUCH_BRIGHTER * light && Math.hypot(other.x - given.x, other.y - given.y) > reach / 2,
    );
    const box = clipBox(boxAround(given), exposure);
    const match = search.match(withoutNeighbours(exposure, box, brighter, reach));
    const place = (local: Point | undefined): Point =>
      local && match!.height > 0 ? { x: box.x0 + local.x, y: box.y0 + local.y } : given;
    const [{ x, y }, fine] = [place(match), place(match?.fine)];
    placed.push({ x, y, light });
    peaks[index] = { x, y, xFine: fine.x, yFine: fine.y, peakHeight: match?.height ?? NaN };
  }
  return peaks;
}
