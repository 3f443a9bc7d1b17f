import {
  medianInPlace,
  sigmaClip,
  sigmaClipHistogram,
  type ClippedStatistics,
  type Histogram,
} from "#numerics";
import type { Box } from "#image";
import type { MaskedPixels } from "../pixels.js";

const BINS = 256;
/** The histogram spans this many median absolute deviations each way: about 8σ. */
const HISTOGRAM_REACH = 12;
const SAMPLES_PER_SIDE = 8;
/** Clipping normal noise at 3σ, until nothing changes, leaves this much of its σ. */
const CLIPPED_SIGMA = 0.985;
/** A gap from median to mean below this many σ is noise, or the skew of Poisson counts. */
const HARMLESS_SKEW = 0.02;
/** Beyond this many σ, the gap no longer predicts the mode. */
const CROWDED_SKEW = 0.3;
/** Whole numbers with less noise than this have so few levels that clipping at 3σ cuts into the sky itself. */
const FEW_LEVELS_SIGMA = 2;
/** They are kept this far from their median instead, which holds the tail of a small Poisson count. */
const FEW_LEVELS_REACH = { counts: 3, sigmas: 3 };
/** In pixels: beyond the reach of most correlated noise, and within that of a nebula's detail. */
const ROUGHNESS_LAG = 4;

const counts = new Uint32Array(BINS);
const sample = new Float64Array(SAMPLES_PER_SIDE ** 2);

export interface CellSky {
  readonly level: number;
  readonly rms: number;
  /** The share of the cell's pixels that are usable. */
  readonly goodFraction: number;
}

/** The clipped mode and RMS of one cell. */
export function measureCell(image: MaskedPixels, cell: Box): CellSky {
  const { statistics, goodCount, wholeNumbers } = clipBinned(image, cell) ?? clipExactly(image, cell);
  const { mean, median, std } = statistics;
  const goodFraction = goodCount / (cell.width * cell.height);
  if (wholeNumbers && std < FEW_LEVELS_SIGMA) {
    const { start, step } = wholeNumbers;
    const reach = FEW_LEVELS_REACH.counts + FEW_LEVELS_REACH.sigmas * std;
    const isNear = (bin: number): boolean => Math.abs(start + (bin + 0.5) * step - median) <= reach + 0.5;
    const near = wholeNumbers.counts.map((count, bin) => (isNear(bin) ? count : 0));
    const kept = sigmaClipHistogram({ start, step, counts: near }, { maxRounds: 0 });
    return { level: kept.mean, rms: kept.std, goodFraction };
  }
  const skew = mean - median;
  const excess = Math.max(Math.abs(skew) - HARMLESS_SKEW * std, 0) * Math.sign(skew);
  return {
    // Pearson's rule, mode = 2.5 median − 1.5 mean, for the part of the skew that sources cause.
    level: Math.abs(skew) < CROWDED_SKEW * std ? mean - 2.5 * excess : median,
    rms: std / CLIPPED_SIGMA,
    goodFraction,
  };
}

/** The noise of a cell from second differences along its rows, which slopes and nebulae hardly raise. */
export function measureRoughness(image: MaskedPixels, cell: Box): number {
  const { pixels, mask, badBits = 0 } = image;
  const width = cell.width - 2 * ROUGHNESS_LAG;
  if (width < ROUGHNESS_LAG) return NaN;
  const differences = new Float32Array(width * cell.height);
  for (let y = 0, to = 0; y < cell.height; y++) {
    for (let i = (cell.y0 + y) * image.width + cell.x0, end = i + width; i < end; i++) {
      const middle = i + ROUGHNESS_LAG;
      const last = middle + ROUGHNESS_LAG;
      const isMasked = mask !== undefined && (mask[i]! | mask[middle]! | mask[last]!) & badBits;
      differences[to++] = isMasked ? NaN : pixels[i]! - 2 * pixels[middle]! + pixels[last]!;
    }
  }
  const box = { x0: 0, y0: 0, width, height: cell.height };
  const plane = { width, height: cell.height, pixels: differences, mask: undefined, badBits: 0 };
  return measureCell(plane, box).rms / Math.sqrt(6);
}

interface ClippedCell {
  readonly statistics: ClippedStatistics;
  readonly goodCount: number;
  /** The pixels' histogram, if they are whole numbers. It is valid until the next cell is measured. */
  readonly wholeNumbers?: Histogram | undefined;
}

/** One pass over the pixels. Undefined if a sample of them does not show what range to bin. */
function clipBinned(image: MaskedPixels, cell: Box): ClippedCell | undefined {
  const { pixels, width, mask, badBits = 0 } = image;
  const range = sampleRange(image, cell);
  if (!range) return undefined;
  const { start, step, isWhole } = range;
  const scale = 1 / step;
  let goodCount = cell.width * cell.height;
  counts.fill(0);
  for (let y = cell.y0; y < cell.y0 + cell.height; y++) {
    for (let i = y * width + cell.x0, end = i + cell.width; i < end; i++) {
      const bin = (pixels[i]! - start) * scale;
      if (mask !== undefined && mask[i]! & badBits) goodCount--;
      else if (bin >= 0 && bin < BINS) counts[bin | 0]!++;
      else if (!Number.isFinite(bin)) goodCount--;
    }
  }
  const histogram = { start, step, counts };
  return {
    statistics: sigmaClipHistogram(histogram),
    goodCount,
    wholeNumbers: isWhole ? histogram : undefined,
  };
}

function sampleRange(
  image: MaskedPixels,
  cell: Box,
): { start: number; step: number; isWhole: boolean } | undefined {
  const { pixels, width, mask, badBits = 0 } = image;
  let count = 0;
  let isWhole = true;
  for (let k = 0; k < sample.length; k++) {
    const x = cell.x0 + Math.floor(((k * 0.618034) % 1) * cell.width);
    const i = (cell.y0 + Math.floor((k * cell.height) / sample.length)) * width + x;
    if (!Number.isFinite(pixels[i]) || (mask && mask[i]! & badBits)) continue;
    sample[count++] = pixels[i]!;
    isWhole &&= Number.isInteger(pixels[i]);
  }
  if (count < sample.length / 2) return undefined;
  const middle = medianInPlace(sample, count);
  for (let k = 0; k < count; k++) sample[k] = Math.abs(sample[k]! - middle);
  const step = (2 * HISTOGRAM_REACH * medianInPlace(sample, count)) / BINS;
  if (!isWhole) return step > 0 ? { start: middle - (BINS / 2 + 0.5) * step, step, isWhole } : undefined;
  // Each bin must hold equally many whole numbers, centred in it.
  const wholeStep = Math.max(Math.ceil(step), 1);
  return { start: Math.round(middle) - 0.5 - (BINS / 2) * wholeStep, step: wholeStep, isWhole };
}

function clipExactly({ pixels, width, mask, badBits = 0 }: MaskedPixels, cell: Box): ClippedCell {
  const values = new Float64Array(cell.width * cell.height);
  let goodCount = 0;
  for (let y = cell.y0; y < cell.y0 + cell.height; y++) {
    for (let i = y * width + cell.x0, end = i + cell.width; i < end; i++) {
      if (Number.isFinite(pixels[i]) && !(mask && mask[i]! & badBits)) values[goodCount++] = pixels[i]!;
    }
  }
  return { statistics: sigmaClip(values.subarray(0, goodCount)), goodCount };
}
