import { forEachOverlap, type Ellipse, type Point, type Size } from "#image";
import type { RandomStream } from "#numerics";
import { closed } from "../ellipse.js";
import { ellipseOnBlocks, toBlock } from "../maps/pixels.js";
import { forEachChord, type BlankSky } from "./blank-sky.js";

const MAX_DRAWS = 250_000;
const MAX_REJECTIONS = 250;
/** Distances from the source scatter by this many of its semi-major axes. */
const SCATTER = 5;
/** Overlaps of larger circles are counted in cells, of which a radius spans this many. */
const CELLS_PER_RADIUS = 12;

const [FREE, SHARED, SOURCE] = [0, -1, -2];

/** Keeps track of the sky that the source and the accepted circles, all of one radius, cover. */
class Occupancy {
  /** The side of a cell, in pixels. */
  readonly #cell: number;
  readonly #width: number;
  /** For each cell, the number from 1 of the only circle on it, or one of the three marks. */
  readonly #owners: Int16Array;
  /** For each circle, how many more of its cells it can share. */
  #allowances: number[] = [];

  constructor(
    { width, height }: Size,
    source: Ellipse,
    private readonly radius: number,
  ) {
    this.#cell = Math.max(radius / CELLS_PER_RADIUS, 1);
    const grid = { width: Math.ceil(width / this.#cell), height: Math.ceil(height / this.#cell) };
    this.#width = grid.width;
    this.#owners = new Int16Array(grid.width * grid.height);
    const mark = (x: number, y: number): number => (this.#owners[y * grid.width + x] = SOURCE);
    forEachOverlap(grid, closed(ellipseOnBlocks(source, this.#cell)), mark, "center");
  }

  /** Adds a circle if it misses the source, leaves itself and the others half unshared, and passes a last test. */
  tryToAdd(centre: Point, isUsable: () => boolean): boolean {
    const [owners, allowances, rows] = [this.#owners, this.#allowances.slice(), this.#rowsOf(centre)];
    let allowance = 0;
    for (const { start, end } of rows) {
      for (let cell = start; cell < end; cell++) {
        const owner = owners[cell]!;
        if (owner === SOURCE || (owner > 0 && --allowances[owner - 1]! < 0)) return false;
        allowance += owner === FREE ? 0.5 : -0.5;
      }
    }
    if (allowance < 0 || !isUsable()) return false;
    const number = allowances.push(allowance);
    this.#allowances = allowances;
    for (const { start, end } of rows) {
      for (let cell = start; cell < end; cell++) owners[cell] = owners[cell] === FREE ? number : SHARED;
    }
    return true;
  }

  /** The cells of a circle that lies on the grid, as a range in each row. */
  #rowsOf(centre: Point): { start: number; end: number }[] {
    const rows: { start: number; end: number }[] = [];
    const middle = { x: toBlock(centre.x, this.#cell), y: toBlock(centre.y, this.#cell) };
    forEachChord(middle, this.radius / this.#cell, (row, start, end) =>
      rows.push({ start: row * this.#width + start, end: row * this.#width + end }),
    );
    return rows;
  }
}

/** Random centres around a source that are on data, and over a radius from the edges. */
function* drawCentres(sky: BlankSky, radius: number, random: RandomStream): Generator<Point> {
  const { source } = sky;
  const margin = radius + 1;
  if (2 * margin >= Math.min(sky.width, sky.height)) return;
  for (let draw = 0; draw < MAX_DRAWS; draw++) {
    const azimuth = random.uniform(0, 2 * Math.PI);
    const distance = source.b + Math.abs(random.normal(0, SCATTER * source.a));
    const x = source.x + distance * Math.cos(azimuth);
    const y = source.y + distance * Math.sin(azimuth);
    const isInside =
      x >= margin && y >= margin && x <= sky.width - 1 - margin && y <= sky.height - 1 - margin;
    if (isInside && sky.hasData({ x, y })) yield { x, y };
  }
}

/** The centres of up to `wanted` circles at random around the source, which overlap little and have enough data. */
export function placeCircles(sky: BlankSky, radius: number, wanted: number, random: RandomStream): Point[] {
  const occupancy = new Occupancy(sky, sky.source, radius);
  const centres: Point[] = [];
  let rejections = 0;
  for (const centre of drawCentres(sky, radius, random)) {
    if (occupancy.tryToAdd(centre, () => sky.covers(centre, radius))) {
      rejections = 0;
      if (centres.push(centre) === wanted) break;
    } else if (++rejections === MAX_REJECTIONS) break;
  }
  return centres;
}
