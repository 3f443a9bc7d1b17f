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
  const { count, indices, values, noises, width } = footprints;
  const { summits, basins } = findBasins(footprints);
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
  for (const [pair, level] of findSaddles(footprints, basins, summits.length)) {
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

  for (let i = 0; i < count; i++) {
    const peak = peaks[rootOf(owners, basins[i]!)]!;
    if (values[i]! < peak.value / 2 || values[i]! < peak.saddle) continue;
    peak.coreArea++;
    peak.coreSumX += indices[i]! % width;
    peak.coreSumY += Math.floor(indices[i]! / width);
  }
  return peaks.filter((_, i) => owners[i] === i);
}

/** Follows `parents` to an element that is its own, shortening the path on the way. */
function rootOf(parents: Int32Array, start: number): number {
  let at = start;
  while (parents[at] !== at) at = parents[at] = parents[parents[at]!]!;
  return at;
}

/** The local maxima, and for each pixel the number of the one that steepest ascent reaches. */
function findBasins(footprints: Footprints): { summits: number[]; basins: Int32Array } {
  const { count, values } = footprints;
  const uphill = new Int32Array(count);
  for (let i = 0; i < count; i++) uphill[i] = i;
  // Ties go to the earlier pixel, so that a plateau has no cycles.
  footprints.forEachPair((earlier, later) => {
    if (values[later]! > values[earlier]!) {
      if (values[later]! > values[uphill[earlier]!]!) uphill[earlier] = later;
    } else if (values[earlier]! >= values[uphill[later]!]!) {
      uphill[later] = earlier;
    }
  });
  const summits: number[] = [];
  const basins = new Int32Array(count);
  for (let i = 0; i < count; i++) if (uphill[i] === i) basins[i] = summits.push(i) - 1;
  for (let i = 0; i < count; i++) basins[i] = basins[rootOf(uphill, i)]!;
  return { summits, basins };
}

/** The highest pass between each two basins that touch, highest first. A pair is `lower × basinCount + higher`. */
function findSaddles(
  footprints: Footprints,
  basins: Int32Array,
  basinCount: number,
): [pair: number, level: number][] {
  const { values } = footprints;
  const saddles = new Map<number, number>();
  footprints.forEachPair((earlier, later) => {
    const a = basins[earlier]!;
    const b = basins[later]!;
    if (a === b) return;
    const pair = Math.min(a, b) * basinCount + Math.max(a, b);
    const level = Math.min(values[earlier]!, values[later]!);
    if (level > (saddles.get(pair) ?? 0)) saddles.set(pair, level);
  });
  return [...saddles].sort((a, b) => b[1] - a[1]);
}

/** The filtered value of pixel (x, y); NaN outside the footprints. */
export function valueAt({ indices, values, count, width }: Footprints, x: number, y: number): number {
  const index = y * width + x;
  let low = 0;
  let high = count - 1;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (indices[middle]! < index) low = middle + 1;
    else high = middle;
  }
  return x >= 0 && x < width && indices[low] === index ? values[low]! : NaN;
}

/** Where a peak is, to a fraction of a pixel where its neighbours are in the footprint. */
export function locatePeak(footprints: Footprints, { pixel, value }: Peak): { x: number; y: number } {
  const x = footprints.indices[pixel]! % footprints.width;
  const y = Math.floor(footprints.indices[pixel]! / footprints.width);
  return {
    x: x + parabolaPeakOffset(valueAt(footprints, x - 1, y), value, valueAt(footprints, x + 1, y)),
    y: y + parabolaPeakOffset(valueAt(footprints, x, y - 1), value, valueAt(footprints, x, y + 1)),
  };
}
