import { InputError } from "#core";
import type { Box } from "#image";
import { productOf } from "../numeric-types.js";

/** Which part of an image HDU to read. */
export interface Section {
  /** Only these pixels, which must lie on the image. */
  readonly box?: Box | undefined;
  /** Only this plane of a cube, counted from 0 through all the axes beyond the second. */
  readonly plane?: number | undefined;
}

/** A block of an array: its first index and its length along each axis, the fastest first. */
export interface Region {
  readonly start: readonly number[];
  readonly lengths: readonly number[];
}

export const wholeOf = (axes: readonly number[]): Region => ({ start: axes.map(() => 0), lengths: axes });

export function regionOf(axes: readonly number[], { box, plane }: Section, place: string): Region {
  const [start, lengths] = [axes.map(() => 0), [...axes]];
  const [width = 0, height = 1, ...others] = axes;
  if (box) {
    const isWhole = [box.x0, box.y0, box.width, box.height].every((n) => Number.isInteger(n) && n >= 0);
    if (!isWhole || box.x0 + box.width > width || box.y0 + box.height > height) {
      throw new InputError(
        `The ${box.width} × ${box.height} box at (${box.x0}, ${box.y0}) is not whole pixels of ${place}, ` +
          `which is ${width} × ${height}. Round it, and trim it with clipBox.`,
      );
    }
    start.splice(0, 2, box.x0, box.y0);
    lengths.splice(0, 2, box.width, box.height);
  }
  if (plane !== undefined) {
    const planes = productOf(others);
    if (!Number.isInteger(plane) || plane < 0 || plane >= planes) {
      throw new InputError(`${place} has no plane ${plane}. Choose one from 0 to ${planes - 1}.`);
    }
    others.forEach((length, axis) => {
      start[axis + 2] = Math.floor(plane / productOf(others.slice(0, axis))) % length;
      lengths[axis + 2] = 1;
    });
  }
  return { start: start.slice(0, axes.length), lengths: lengths.slice(0, axes.length) };
}

/** Each point of a region, in storage order. */
export function* pointsOf({ start, lengths }: Region): Generator<number[]> {
  for (let index = 0, count = productOf(lengths); index < count; index++) {
    let rest = index;
    yield lengths.map((length, axis) => {
      const step = rest % length;
      rest = (rest - step) / length;
      return start[axis]! + step;
    });
  }
}

/** The position of a point in the flat array that holds a region. */
export function offsetIn({ start, lengths }: Region, point: readonly number[]): number {
  return point.reduceRight((offset, position, axis) => offset * lengths[axis]! + position - start[axis]!, 0);
}

/** The contiguous runs that copy the overlap of two regions from one's flat array to the other's. */
export function* runsBetween(
  from: Region,
  to: Region,
): Generator<{ from: number; to: number; length: number }> {
  const start = from.start.map((first, axis) => Math.max(first, to.start[axis]!));
  const lengths = start.map((first, axis) => {
    const end = Math.min(from.start[axis]! + from.lengths[axis]!, to.start[axis]! + to.lengths[axis]!);
    return Math.max(end - first, 0);
  });
  // A run goes on into the next axis for as long as both arrays are covered from side to side.
  const partial = lengths.findIndex((n, axis) => n !== from.lengths[axis] || n !== to.lengths[axis]);
  const joined = partial < 0 ? lengths.length : partial + 1;
  const length = productOf(lengths.slice(0, joined));
  if (length === 0) return;
  for (const point of pointsOf({ start, lengths: lengths.map((n, axis) => (axis < joined ? 1 : n)) })) {
    yield { from: offsetIn(from, point), to: offsetIn(to, point), length };
  }
}
