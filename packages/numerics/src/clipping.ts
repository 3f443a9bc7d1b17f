import { InputError } from "#core";
import { finiteCopy, MedianFinder, type Moments } from "./statistics.js";

/** How to clip. */
export interface ClipOptions {
  /** Values further than this many population standard deviations from the centre are dropped; 3 by default. */
  readonly sigma?: number;
  /** The median by default. */
  readonly center?: "median" | "mean";
  /** By default, rounds go on until one drops nothing. */
  readonly maxRounds?: number;
  /** Also stops once a round changes the standard deviation by at most this fraction. */
  readonly tolerance?: number;
}

/** The statistics of the values that survive clipping. They are NaN if there is none. */
export interface ClippedStatistics extends Moments {
  /** The survivors' median. */
  readonly median: number;
  /** The survivors are the finite values from here to `high`, inclusive. */
  readonly low: number;
  /** See `low`. */
  readonly high: number;
}

/** Counts of values in equal bins. */
export interface Histogram {
  /** The lower edge of the first bin. */
  readonly start: number;
  /** The width of each bin. */
  readonly step: number;
  /** The number of values in each bin. */
  readonly counts: Uint32Array;
}

/** `describe` gives the statistics of the values in a range, which only ever narrows. */
function clip(
  describe: (low: number, high: number) => ClippedStatistics,
  { sigma = 3, center = "median", maxRounds = Infinity, tolerance = 0 }: ClipOptions,
): ClippedStatistics {
  if (!(sigma > 0)) throw new InputError(`Clipping needs a positive sigma, not ${sigma}.`);
  let current = describe(-Infinity, Infinity);
  for (let round = 0; round < maxRounds && current.std > 0; round++) {
    const { low, high, count, std, [center]: middle } = current;
    const next = describe(Math.max(low, middle - sigma * std), Math.min(high, middle + sigma * std));
    if (next.count === 0) break;
    current = next;
    if (next.count === count || (tolerance > 0 && Math.abs(next.std - std) <= tolerance * std)) break;
  }
  return current;
}

/** Fresh memory costs more than a round of clipping, so calls share this. Only the pages that they use are mapped. */
const workspace = new Float64Array(2 ** 20);

/** Drops non-finite values, then outliers, round by round, and describes the rest. */
export function sigmaClip(values: ArrayLike<number>, options: ClipOptions = {}): ClippedStatistics {
  let kept = finiteCopy(values, values.length <= workspace.length ? workspace : undefined);
  const medians = new MedianFinder();
  const isAboutMean = options.center === "mean";
  const result = clip((low, high) => {
    const { count, mean, std } = keepBetween(kept, low, high);
    if (count > 0) kept = kept.subarray(0, count);
    return { count, mean, std, median: isAboutMean ? NaN : medians.of(kept), low, high };
  }, options);
  return isAboutMean ? { ...result, median: medians.of(kept) } : result;
}

/** Moves the values in a range to the front, and gives their moments. */
function keepBetween(values: Float64Array, low: number, high: number): Moments {
  let count = 0;
  let sum = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i]!;
    if (value < low || value > high) continue;
    values[count++] = value;
    sum += value;
  }
  const mean = sum / count;
  let squares = 0;
  for (let i = 0; i < count; i++) squares += (values[i]! - mean) * (values[i]! - mean);
  return { count, mean, std: Math.sqrt(squares / count) };
}

/**
 * {@link sigmaClip} for values that are already binned, each taken to be at its bin's centre. The median is
 * interpolated between occupied bins, so that it does not move in steps when the values are whole numbers.
 */
export function sigmaClipHistogram(
  { start, step, counts }: Histogram,
  options: ClipOptions = {},
): ClippedStatistics {
  return clip((low, high) => {
    const first = Math.max(Math.ceil((low - start) / step - 0.5), 0) | 0;
    const last = Math.min(Math.floor((high - start) / step - 0.5), counts.length - 1) | 0;
    let count = 0;
    let sum = 0;
    let squares = 0;
    for (let bin = first; bin <= last; bin++) {
      const inBin = counts[bin]!;
      count += inBin;
      sum += inBin * bin;
      squares += inBin * bin * bin;
    }
    const mean = sum / count;
    return {
      count,
      mean: start + (mean + 0.5) * step,
      std: Math.sqrt(Math.max(squares / count - mean * mean, 0)) * step,
      median: start + (medianBin(counts, first, last, count) + 0.5) * step,
      low,
      high,
    };
  }, options);
}

function medianBin(counts: Uint32Array, first: number, last: number, total: number): number {
  let below = 0;
  let previousBin = first;
  let previousRank = 0;
  for (let bin = first; bin <= last; bin++) {
    const inBin = counts[bin]!;
    if (inBin === 0) continue;
    const rank = below + inBin / 2;
    if (rank >= total / 2) return bin - ((bin - previousBin) * (rank - total / 2)) / (rank - previousRank);
    below += inBin;
    previousBin = bin;
    previousRank = rank;
  }
  return NaN;
}
