import { parabolaPeakOffset } from "#numerics";
import { Basins } from "./basins.js";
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
  const basins = new Basins(footprints);
  const { summits } = basins;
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
  for (const { first, second, level } of basins.saddles()) {
    const a = rootOf(highest, first);
    const b = rootOf(highest, second);
    if (a === b) continue;
    const [lower, higher] = peaks[a]!.value < peaks[b]!.value ? [a, b] : [b, a];
    const peak = peaks[lower]!;
    highest[lower] = higher;
    peak.saddle = level;
    if (peak.value - level < Math.max(dip.sigmas * peak.noise, dip.fraction * peak.value))
      owners[lower] = higher;
  }

  const ownerOf = peaks.map((_, i) => peaks[rootOf(owners, i)]!);
  const cores = basins.cores(ownerOf.map(({ value, saddle }) => Math.max(value / 2, saddle)));
  ownerOf.forEach((peak, i) => {
    peak.coreArea += cores[4 * i + 1]!;
    peak.coreSumX += cores[4 * i + 2]!;
    peak.coreSumY += cores[4 * i + 3]!;
  });
  return peaks.filter((_, i) => owners[i] === i);
}

/** Follows `parents` to an element that is its own, shortening the path on the way. */
function rootOf(parents: Int32Array, start: number): number {
  let at = start;
  while (parents[at] !== at) at = parents[at] = parents[parents[at]!]!;
  return at;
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
