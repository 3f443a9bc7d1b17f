import type { Size } from "#image";

/** Grows 4-connected regions on a grid. One finder serves any number of them without clearing. */
export class RegionFinder {
  /** For each pixel, the last search that reached it. */
  readonly #visits: Int32Array;
  #search = 0;

  constructor(private readonly grid: Size) {
    this.#visits = new Int32Array(grid.width * grid.height);
  }

  /** The indices of the members that connect to `seed`, itself included. It stops once there are more than `limit`. */
  grow(seed: number, isMember: (index: number) => boolean, limit = Infinity): number[] {
    const { width } = this.grid;
    const visits = this.#visits;
    const search = (visits[seed] = ++this.#search);
    const region = [seed];
    const visit = (index: number): void => {
      if (visits[index] === search) return;
      visits[index] = search;
      if (isMember(index)) region.push(index);
    };
    for (let next = 0; next < region.length && region.length <= limit; next++) {
      const index = region[next]!;
      if (index % width > 0) visit(index - 1);
      if (index % width < width - 1) visit(index + 1);
      if (index >= width) visit(index - width);
      if (index + width < visits.length) visit(index + width);
    }
    return region;
  }
}

/** Half the width of each row of a disc of pixels, from the lowest row up. */
export function discRows(radius: number): number[] {
  const reach = Math.floor(radius + 1e-6);
  return Array.from({ length: 2 * reach + 1 }, (_, row) =>
    Math.floor(Math.sqrt((radius + 1e-6) ** 2 - (row - reach) ** 2)),
  );
}

/** Marks with 1 the pixels of a region around which a whole disc lies inside it. */
export function erode(region: readonly number[], { width, height }: Size, radius: number): Uint8Array {
  // How far each pixel is, along its row, from the nearest one outside.
  const depths = new Int32Array(width * height);
  const ordered = Int32Array.from(region).sort();
  for (const index of ordered) depths[index] = 1 + (index % width > 0 ? depths[index - 1]! : 0);
  for (const index of ordered.reverse()) {
    depths[index] = Math.min(depths[index]!, 1 + (index % width < width - 1 ? depths[index + 1]! : 0));
  }
  const rows = discRows(radius);
  const eroded = new Uint8Array(width * height);
  for (const index of ordered) {
    const lowest = index - (rows.length >> 1) * width;
    if (rows.every((half, row) => (depths[lowest + row * width] ?? 0) > half)) eroded[index] = 1;
  }
  return eroded;
}
