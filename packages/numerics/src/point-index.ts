/** Finds the points near a position, in a time that does not grow with the number of points elsewhere. */
export class PointIndex<
  P extends { /** First coordinate. */ readonly x: number; /** Second coordinate. */ readonly y: number },
> {
  readonly #cells = new Map<number, P[]>();
  readonly #cellSize: number;

  /** `cellSize` is best near the usual search radius. Points that are not finite are never found. */
  constructor(points: Iterable<P>, cellSize: number) {
    this.#cellSize = cellSize;
    for (const point of points) {
      if (!Number.isFinite(point.x + point.y)) continue;
      const key = cellKey(Math.floor(point.x / cellSize), Math.floor(point.y / cellSize));
      const cell = this.#cells.get(key);
      if (cell) cell.push(point);
      else this.#cells.set(key, [point]);
    }
  }

  /** The points at most `radius` from (x, y), in no particular order. */
  within(x: number, y: number, radius: number): P[] {
    const found: P[] = [];
    const size = this.#cellSize;
    const columns = Math.min(Math.floor((x + radius) / size) - Math.floor((x - radius) / size) + 1, WRAP);
    const rows = Math.min(Math.floor((y + radius) / size) - Math.floor((y - radius) / size) + 1, WRAP);
    const search = (cell: readonly P[] = []): void => {
      for (const point of cell)
        if ((point.x - x) ** 2 + (point.y - y) ** 2 <= radius * radius) found.push(point);
    };
    if (columns * rows > this.#cells.size) {
      for (const cell of this.#cells.values()) search(cell);
      return found;
    }
    const left = Math.floor((x - radius) / size);
    const bottom = Math.floor((y - radius) / size);
    for (let row = 0; row < rows; row++) {
      for (let column = 0; column < columns; column++)
        search(this.#cells.get(cellKey(left + column, bottom + row)));
    }
    return found;
  }

  /** The point nearest to (x, y), if one is within `radius`. */
  nearest(x: number, y: number, radius: number): P | undefined {
    const distance = (point: P): number => Math.hypot(point.x - x, point.y - y);
    return this.within(x, y, radius).sort((a, b) => distance(a) - distance(b))[0];
  }
}

/** Cells this far apart share a key, which costs only time and keeps keys small integers. */
const WRAP = 2 ** 15;

const cellKey = (column: number, row: number): number => (row & (WRAP - 1)) * WRAP + (column & (WRAP - 1));
