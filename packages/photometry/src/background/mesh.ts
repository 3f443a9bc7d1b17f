import type { Image } from "#image";
import { medianInPlace } from "#numerics";

/** Gives each NaN cell the median of its known neighbours, working inwards. Without any known cell, all are 0. */
export function fillGaps(mesh: Image): Image {
  const filled = mesh.clone();
  const window = new Float64Array(9);
  let gaps = [...filled.pixels.keys()].filter((i) => Number.isNaN(filled.pixels[i]));
  if (gaps.length === filled.pixels.length) filled.pixels.fill(0);
  while (gaps.length > 0) {
    const values = gaps.map((i) =>
      medianAround(filled, i % mesh.width, Math.floor(i / mesh.width), 1, 1, window),
    );
    gaps.forEach((i, k) => (filled.pixels[i] = values[k]!));
    gaps = gaps.filter((i) => Number.isNaN(filled.pixels[i]));
  }
  return filled;
}

/** A running median. Its window narrows at the edges to stay centred, so that it keeps a gradient. */
export function medianFilter(mesh: Image, size: number): Image {
  const { width, height } = mesh;
  const filtered = mesh.clone();
  const window = new Float64Array(Math.min(size + 1, width) * Math.min(size + 1, height));
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) {
      const reachX = Math.min(size >> 1, x, width - 1 - x);
      const reachY = Math.min(size >> 1, y, height - 1 - y);
      filtered.set(x, y, medianAround(mesh, x, y, reachX, reachY, window));
    }
  }
  return filtered;
}

/** The median of the known cells around one. `window` has room for all of them. */
function medianAround(
  mesh: Image,
  x: number,
  y: number,
  reachX: number,
  reachY: number,
  window: Float64Array,
): number {
  let count = 0;
  for (let dy = -reachY; dy <= reachY; dy++) {
    for (let dx = -reachX; dx <= reachX; dx++) {
      const value = mesh.get(x + dx, y + dy);
      if (Number.isFinite(value)) window[count++] = value;
    }
  }
  return medianInPlace(window, count);
}
