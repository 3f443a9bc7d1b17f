import { forEachOverlap, type Image, type Point } from "#image";
import { LinearLeastSquares, meanAndStd } from "#numerics";
import { clippedSky } from "#photometry";
import { clip, CLIPPING } from "../clip.js";
import { circleAt, closed, ringOf } from "../ellipse.js";
import { RegionFinder } from "../maps/regions.js";
import type { TargetMap } from "../maps/target-map.js";

// These lengths are in beams.
const SKY_RING = { inner: 3, outer: 5 };
const MIN_MASK_RADIUS = 1.7;
const TARGET_CLEARANCE = 2;

/** A mask reaches this many times as far as the star's pixels above {@link FOOTPRINT_SIGMA}. */
const MASK_GROWTH = 1.4;
const FOOTPRINT_SIGMA = 5;

/** What a peak must be to count as a star. */
export interface StarTest {
  /** Its least height above its surroundings, in σ. */
  readonly threshold: number;
  /** The greatest diameter of its half-maximum region, in beams. */
  readonly maxDiameter: number;
}

/** Clipped statistics of a ring of one size around any pixel. Every noise peak needs them, so the ring is traced once. */
class Surroundings {
  readonly #offsets: Point[] = [];
  readonly #values: Float64Array;

  constructor(
    private readonly image: Image,
    inner: number,
    outer: number,
  ) {
    const reach = Math.ceil(outer);
    const ring = ringOf(closed(circleAt({ x: reach, y: reach }, 1)), inner, outer);
    const grid = { width: 2 * reach + 1, height: 2 * reach + 1 };
    forEachOverlap(grid, ring, (x, y) => this.#offsets.push({ x: x - reach, y: y - reach }), "center");
    this.#values = new Float64Array(this.#offsets.length);
  }

  around({ x, y }: Point): { level: number; sigma: number } {
    const [offsets, values] = [this.#offsets, this.#values];
    for (let i = 0; i < values.length; i++) values[i] = this.image.get(x + offsets[i]!.x, y + offsets[i]!.y);
    const { median, std } = clip(values);
    // Where most pixels caught no photon, clipping leaves only zeros, and each photon would pass for a star.
    return { level: median, sigma: std > 0 ? std : meanAndStd(values).std };
  }
}

/** Replaces the data in a circle by the plane through the clipped ring from one to two radii. */
function fillWithPlane(image: Image, centre: Point, radius: number): void {
  const circle = closed(circleAt(centre, radius));
  const ring = ringOf(circle, 1, 2);
  const { low, high, median } = clippedSky(image, ring, CLIPPING);
  const plane = new LinearLeastSquares(3);
  const add = (x: number, y: number): void => {
    const value = image.get(x, y);
    if (value >= low && value <= high) plane.add([1, x - centre.x, y - centre.y], value);
  };
  forEachOverlap(image, ring, add, "center");
  const [level = median, slopeX = 0, slopeY = 0] = plane.solve()?.parameters ?? [];
  const fill = (x: number, y: number): void => {
    if (Number.isFinite(image.get(x, y) + level))
      image.set(x, y, level + slopeX * (x - centre.x) + slopeY * (y - centre.y));
  };
  forEachOverlap(image, circle, fill, "center");
}

/** A copy of a map's image without those of `peaks` that pass the test, and their number. The brightest go first. */
export function removeStars(
  map: TargetMap,
  peaks: readonly Point[],
  { threshold, maxDiameter }: StarTest,
): { image: Image; count: number } {
  const image = map.image.clone();
  const { pixels, width } = image;
  const beam = Math.max(map.beam, 1);
  const surroundings = new Surroundings(image, SKY_RING.inner * beam, SKY_RING.outer * beam);
  const finder = new RegionFinder(image);
  const maxCore = Math.PI * ((maxDiameter * beam) / 2) ** 2;
  let count = 0;

  for (const peak of peaks.toSorted((p, q) => image.get(q.x, q.y) - image.get(p.x, p.y))) {
    const seed = peak.y * width + peak.x;
    const areaAbove = (floor: number, limit?: number): number =>
      finder.grow(seed, (index) => pixels[index]! > floor, limit).length;
    const room = Math.hypot(peak.x - map.centre.x, peak.y - map.centre.y) - TARGET_CLEARANCE * beam;
    const { level, sigma } = surroundings.around(peak);
    const height = pixels[seed]! - level;
    if (!(room > 0 && height > threshold * sigma)) continue;
    if (maxCore < Infinity && areaAbove(level + height / 2, maxCore) > maxCore) continue;
    const footprint = Math.sqrt(areaAbove(level + FOOTPRINT_SIGMA * sigma) / Math.PI);
    fillWithPlane(image, peak, Math.min(Math.max(MIN_MASK_RADIUS * beam, MASK_GROWTH * footprint), room));
    count++;
  }
  return { image, count };
}
