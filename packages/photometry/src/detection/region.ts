import type { Point, Size } from "#image";
import { PointIndex } from "#numerics";

/** In pixels, as in the kernel that filters. */
const TILE = 32;

/** The parts of an image that lie near some places. */
export interface Surroundings {
  /** In pixels. */
  readonly places: readonly Point[];
  /** How far from any of them counts as near, in pixels. */
  readonly radius: number;
}

/** Where sources are looked for, and the tiles that must be filtered for that. */
export class SearchRegion {
  /** The number of tiles along a row. */
  readonly columns: number;
  readonly #tiles: Uint8Array;
  readonly #radius: number;
  readonly #index: PointIndex<Point> | undefined;

  /** Without `near`, it is the whole image. A peak is judged by what lies within `margin` pixels of it. */
  constructor({ width, height }: Size, near: Surroundings | undefined, margin: number) {
    const [columns, rows] = [Math.ceil(width / TILE), Math.ceil(height / TILE)];
    this.columns = columns;
    this.#tiles = new Uint8Array(columns * rows).fill(near ? 0 : 1);
    this.#radius = near?.radius ?? 0;
    this.#index = near && new PointIndex(near.places, Math.max(2 * near.radius, 1));
    const reach = this.#radius + margin;
    for (const { x, y } of near?.places ?? []) {
      const [first, last] = [Math.max(x - reach, 0) / TILE, Math.min(x + reach, width - 1) / TILE];
      for (let row = Math.floor(Math.max(y - reach, 0) / TILE); row < rows && row * TILE <= y + reach; row++)
        for (let column = Math.floor(first); column <= last; column++)
          this.#tiles[row * columns + column] = 1;
    }
  }

  /** For each tile on a row of the image, 1 if it is covered. */
  tilesOn(y: number): Uint8Array {
    const start = Math.floor(y / TILE) * this.columns;
    return this.#tiles.subarray(start, start + this.columns);
  }

  includes({ x, y }: Point): boolean {
    return this.#index?.within(x, y, this.#radius).length !== 0;
  }
}
