import { forEachOverlap, type Ellipse } from "#image";
import { clip } from "../clip.js";
import { circleAt, closed, ellipseAt } from "../ellipse.js";
import { discRows, erode, RegionFinder } from "../maps/regions.js";
import type { TargetMap } from "../maps/target-map.js";
import { hullEllipse } from "./hull.js";

/** A region of at most this many pixels has no shape to speak of. */
const MIN_REGION = 10;

/** The connected members that have the most pixels within a beam of the source. */
function centralRegion(
  { image, centre, beam }: TargetMap,
  finder: RegionFinder,
  isMember: (index: number) => boolean,
): number[] {
  const near = new Set<number>();
  forEachOverlap(
    image,
    closed(circleAt(centre, Math.max(beam, 1))),
    (x, y) => near.add(y * image.width + x),
    "center",
  );
  let best: { region: number[]; share: number } = { region: [], share: 0 };
  for (const seed of near) {
    if (!isMember(seed)) continue;
    const region = finder.grow(seed, isMember);
    const share = region.filter((index) => near.delete(index)).length;
    if (share > best.share) best = { region, share };
  }
  return best.region;
}

/** The ellipse around a source's pixels that are `threshold` σ above the sky; a circle of one beam if they are few. */
export function findShape(map: TargetMap, threshold: number): Ellipse {
  const { image, centre, beam } = map;
  const { pixels } = image;
  const { median, std } = clip(pixels);
  const level = median + threshold * std;
  const finder = new RegionFinder(image);
  // Erosion cuts the thin bridges by which neighbours hang on to the source.
  const eroded = erode(
    centralRegion(map, finder, (index) => pixels[index]! > level),
    image,
    beam,
  );
  const region = centralRegion(map, finder, (index) => eroded[index] === 1);
  const discArea = discRows(beam).reduce((area, half) => area + 2 * half + 1, 0);
  if (region.length <= Math.max(discArea, MIN_REGION)) return circleAt(centre, beam);
  return ellipseAt(centre, hullEllipse(region, image.width));
}
