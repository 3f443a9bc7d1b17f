import { parabolaPeakOffset } from "#numerics";
import type { Footprints } from "./footprints.js";

/** A peak of the filtered image that stands clear of any higher one. */
export interface Peak {
  /** Its pixel's place among the footprints. */
  readonly pixel: number;
  readonly value: number;
  readonly noise: number;
  /** The highest level at which it joins a higher peak; 0 if it is the highest of its footprint. */
  saddle: number;
  /** The pixels that drain from it and lie above both the saddle and half of its value. */
  coreArea: number;
  coreSumX: number;
  coreSumY: number;
}

/** The dip that makes a peak separate: both this many σ, and this fraction of its value. */
export interface MinimumDip {
  readonly sigmas: number;
  readonly fraction: number;
}

/**
 * Splits footprints into peaks. Each pixel drains uphill to a summit; summits then merge from the highest
 * saddle down, and one that rises too little above its saddle becomes part of the higher one.
 */
export function findPeaks(footprints: Footprints, dip: MinimumDip): Peak[] {
  const { values, noises } = footprints;
  const neighbours = findNeighbours(footprints);
  const { summits, basins } = findBasins(findWaysUp(footprints, neighbours));
  const peaks = summits.map((pixel): Peak => ({
    pixel,
    value: values[pixel]!,
    noise: noises[pixel]!,
    saddle: 0,
    coreArea: 0,
    coreSumX: 0,
    coreSumY: 0,
  }));
  const highest = Int32Array.from(summits.keys());
  const owners = highest.slice();
  const saddles = findSaddles(footprints, neighbours, basins, summits.length);
  for (const [pair, level] of [...saddles].sort((a, b) => b[1] - a[1])) {
    const a = rootOf(highest, Math.floor(pair / summits.length));
    const b = rootOf(highest, pair % summits.length);
    if (a === b) continue;
    const [lower, higher] = peaks[a]!.value < peaks[b]!.value ? [a, b] : [b, a];
    const peak = peaks[lower]!;
    highest[lower] = higher;
    peak.saddle = level;
    if (peak.value - level < Math.max(dip.sigmas * peak.noise, dip.fraction * peak.value))
      owners[lower] = higher;
  }

  const ownerOf = peaks.map((_, i) => peaks[rootOf(owners, i)]!);
  for (let y = 0; y < footprints.height; y++) addToCores(footprints, y, basins, ownerOf);
  return peaks.filter((_, i) => owners[i] === i);
}

function addToCores(footprints: Footprints, y: number, basins: Int32Array, ownerOf: readonly Peak[]): void {
  const { rowStarts, indices, values, width } = footprints;
  for (let i = rowStarts[y]!; i < rowStarts[y + 1]!; i++) {
    const peak = ownerOf[basins[i]!]!;
    if (values[i]! < peak.value / 2 || values[i]! < peak.saddle) continue;
    peak.coreArea++;
    peak.coreSumX += indices[i]! - y * width;
    peak.coreSumY += y;
  }
}

/** Follows `parents` to an element that is its own, shortening the path on the way. */
function rootOf(parents: Int32Array, start: number): number {
  let at = start;
  while (parents[at] !== at) at = parents[at] = parents[parents[at]!]!;
  return at;
}

/** For each pixel, the earlier ones that touch it by a side or a corner. */
interface Neighbours {
  /** 1 if the pixel before it does. */
  readonly hasLeft: Uint8Array;
  /** Those of the row before: the first, and their number. */
  readonly firstBelow: Int32Array;
  readonly countBelow: Uint8Array;
}

function findNeighbours({ count, indices, rowStarts, width, height }: Footprints): Neighbours {
  const [hasLeft, firstBelow, countBelow] = [
    new Uint8Array(count),
    new Int32Array(count),
    new Uint8Array(count),
  ];
  for (let y = 0; y < height; y++) {
    const start = rowStarts[y]!;
    for (let i = start, first = rowStarts[Math.max(y - 1, 0)]!; i < rowStarts[y + 1]!; i++) {
      const below = indices[i]! - width;
      while (first < start && indices[first]! < below - 1) first++;
      let end = first;
      while (end < start && indices[end]! <= below + 1) end++;
      hasLeft[i] = i > start && indices[i - 1] === indices[i]! - 1 ? 1 : 0;
      firstBelow[i] = first;
      countBelow[i] = end - first;
    }
  }
  return { hasLeft, firstBelow, countBelow };
}

/** Makes the higher of two pixels the other's way up, if it has none steeper. Ties go to the earlier, so that a plateau has no cycles. */
function climb(uphill: Int32Array, values: Float32Array, earlier: number, later: number): void {
  if (values[later]! > values[earlier]!) {
    if (values[later]! > values[uphill[earlier]!]!) uphill[earlier] = later;
  } else if (values[earlier]! >= values[uphill[later]!]!) {
    uphill[later] = earlier;
  }
}

function findWaysUp(
  { count, values }: Footprints,
  { hasLeft, firstBelow, countBelow }: Neighbours,
): Int32Array {
  const uphill = new Int32Array(count);
  for (let i = 0; i < count; i++) {
    uphill[i] = i;
    if (hasLeft[i]) climb(uphill, values, i - 1, i);
    for (let j = firstBelow[i]!, end = j + countBelow[i]!; j < end; j++) climb(uphill, values, j, i);
  }
  return uphill;
}

/** The local maxima, and for each pixel the number of the one that steepest ascent reaches. */
function findBasins(uphill: Int32Array): { summits: number[]; basins: Int32Array } {
  const summits: number[] = [];
  const basins = new Int32Array(uphill.length);
  for (let i = 0; i < uphill.length; i++) if (uphill[i] === i) basins[i] = summits.push(i) - 1;
  for (let i = 0; i < uphill.length; i++) basins[i] = basins[rootOf(uphill, i)]!;
  return { summits, basins };
}

/** The highest pass between each two basins that touch. A pair is `lower × basinCount + higher`. */
function findSaddles(
  { count, values }: Footprints,
  { hasLeft, firstBelow, countBelow }: Neighbours,
  basins: Int32Array,
  basinCount: number,
): Map<number, number> {
  const saddles = new Map<number, number>();
  const cross = (earlier: number, later: number): void => {
    const pair =
      Math.min(basins[earlier]!, basins[later]!) * basinCount + Math.max(basins[earlier]!, basins[later]!);
    const level = Math.min(values[earlier]!, values[later]!);
    if (level > (saddles.get(pair) ?? 0)) saddles.set(pair, level);
  };
  for (let i = 0; i < count; i++) {
    if (hasLeft[i] && basins[i - 1] !== basins[i]) cross(i - 1, i);
    for (let j = firstBelow[i]!, end = j + countBelow[i]!; j < end; j++)
      if (basins[j] !== basins[i]) cross(j, i);
  }
  return saddles;
}

/** Where a peak is, to a fraction of a pixel where its neighbours are in the footprint. */
export function locatePeak(footprints: Footprints, { pixel, value }: Peak): { x: number; y: number } {
  const x = footprints.indices[pixel]! % footprints.width;
  const y = Math.floor(footprints.indices[pixel]! / footprints.width);
  return {
    x: x + parabolaPeakOffset(footprints.valueAt(x - 1, y), value, footprints.valueAt(x + 1, y)),
    y: y + parabolaPeakOffset(footprints.valueAt(x, y - 1), value, footprints.valueAt(x, y + 1)),
  };
}
