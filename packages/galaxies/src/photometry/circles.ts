import { forEachOverlap, type Ellipse, type Image, type Point, type Size } from "#image";
import type { RandomStream } from "#numerics";
import { circleAt, closed, type AnnulusScales } from "../ellipse.js";
import { ellipseOnBlocks } from "../maps/pixels.js";
import { isCovered } from "./flux.js";

const MAX_DRAWS = 250_000;
const MAX_REJECTIONS = 250;
/** Distances from the source scatter by this many of its semi-major axes. */
const SCATTER = 5;
/** Overlaps of large circles are counted in cells, of which a radius spans at least this many. */
const CELLS_PER_RADIUS = 16;

const [FREE, SHARED, SOURCE] = [0, -1, -2];

/** Keeps track of the sky that the source and the accepted circles cover. */
class Occupancy {
  readonly #cell: number;
  readonly #grid: Size;
  /** For each cell, the number from 1 of the only circle on it, or one of the three marks. */
  readonly #owners: Int16Array;
  /** For each circle, how many more of its cells it can share. */
  readonly #allowances: number[] = [];

  constructor({ width, height }: Size, source: Ellipse, radius: number) {
    this.#cell = Math.max(Math.floor(radius / CELLS_PER_RADIUS), 1);
    this.#grid = { width: Math.ceil(width / this.#cell), height: Math.ceil(height / this.#cell) };
    this.#owners = new Int16Array(this.#grid.width * this.#grid.height);
    this.#visit(source, (cell) => (this.#owners[cell] = SOURCE));
  }

  /** Whether a circle misses the source, is at least half unshared, and leaves the others so. */
  admits(circle: Ellipse): boolean {
    const allowances = this.#allowances.slice();
    let balance = 0;
    this.#visit(circle, (cell) => {
      const owner = this.#owners[cell]!;
      balance += owner === FREE ? 1 : owner === SOURCE ? -Infinity : -1;
      if (owner > 0) allowances[owner - 1]!--;
    });
    return balance >= 0 && allowances.every((allowance) => allowance >= 0);
  }

  add(circle: Ellipse): void {
    const number = this.#allowances.push(0);
    this.#visit(circle, (cell) => {
      const owner = this.#owners[cell]!;
      this.#allowances[number - 1]! += owner === FREE ? 0.5 : -0.5;
      if (owner > 0) this.#allowances[owner - 1]!--;
      this.#owners[cell] = owner === FREE ? number : SHARED;
    });
  }

  #visit(ellipse: Ellipse, visit: (cell: number) => void): void {
    const { width } = this.#grid;
    forEachOverlap(
      this.#grid,
      closed(ellipseOnBlocks(ellipse, this.#cell)),
      (x, y) => visit(y * width + x),
      "center",
    );
  }
}

/** Random centres around a source that are on data, and over a radius from the edges. */
function* drawCentres(sky: Image, source: Ellipse, radius: number, random: RandomStream): Generator<Point> {
  const margin = radius + 1;
  if (2 * margin >= Math.min(sky.width, sky.height)) return;
  for (let draw = 0; draw < MAX_DRAWS; draw++) {
    const azimuth = random.uniform(0, 2 * Math.PI);
    const distance = source.b + Math.abs(random.normal(0, SCATTER * source.a));
    const x = source.x + distance * Math.cos(azimuth);
    const y = source.y + distance * Math.sin(azimuth);
    const isInside =
      x >= margin && y >= margin && x <= sky.width - 1 - margin && y <= sky.height - 1 - margin;
    if (isInside && Number.isFinite(sky.get(Math.round(x), Math.round(y)))) yield { x, y };
  }
}

/** A map in which the source is blanked, and how apertures are measured on it. */
export interface BlankSky {
  readonly image: Image;
  readonly source: Ellipse;
  readonly annulus: AnnulusScales;
}

/** Up to `wanted` circles at random around the source, which overlap little and have enough data. */
export function placeCircles(
  { image, source, annulus }: BlankSky,
  radius: number,
  wanted: number,
  random: RandomStream,
): Ellipse[] {
  const occupancy = new Occupancy(image, source, radius);
  const circles: Ellipse[] = [];
  let rejections = 0;
  for (const centre of drawCentres(image, source, radius, random)) {
    const ellipse = circleAt(centre, radius);
    if (occupancy.admits(ellipse) && isCovered(image, { ellipse, annulus, sampling: "center" })) {
      occupancy.add(ellipse);
      rejections = 0;
      if (circles.push(ellipse) === wanted) break;
    } else if (++rejections === MAX_REJECTIONS) break;
  }
  return circles;
}
