import {
  medianInPlace,
  sigmaClip,
  sigmaClipHistogram,
  type ClippedStatistics,
  type Histogram,
} from "#numerics";
import type { Box } from "#image";
import { inParallel, Scratch } from "#kernels";
import type { MaskedPixels } from "../pixels.js";
import { Strip } from "../strips.js";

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

/** A row of cells with more pixels than this is not copied into the kernels' memory, which is never given back. */
const LARGEST_STRIP = 2 ** 22;

const sharedEdges = new Scratch(Int32Array);
const counts = new Uint32Array(BINS);
const sample = new Float64Array(SAMPLES_PER_SIDE ** 2);
/** As shares of a cell's width. The golden ratio spreads them evenly. */
const SAMPLE_COLUMNS = sample.map((_, k) => (k * 0.618034) % 1);

export interface CellSky {
  readonly box: Box;
  readonly level: number;
  readonly rms: number;
  /** The share of the cell's pixels that are usable. */
  readonly goodFraction: number;
}

/** The clipped mode and RMS of each cell between these columns and rows, row by row. */
export function measureCells(image: MaskedPixels, xs: readonly number[], ys: readonly number[]): CellSky[] {
  const columns = xs.length - 1;
  const boxes = ys.slice(1).map((end, row) =>
    xs.slice(1).map((right, i): Box => ({
      x0: xs[i]!,
      y0: ys[row]!,
      width: right - xs[i]!,
      height: end - ys[row]!,
    })),
  );
  const tallest = boxes.reduce((most, [box]) => Math.max(most, box!.height), 0);
  if (image.pixels instanceof Float64Array || tallest * image.width > LARGEST_STRIP)
    return boxes.flat().map((box) => measureCell(image, box));

  const edges = sharedEdges.reserve(xs.length);
  edges.set(xs);
  const cells: CellSky[] = [];
  inParallel({
    kernel: "binCells",
    jobs: boxes.length,
    arrays: (take) => ({
      strip: new Strip(image, tallest, take),
      binnings: take(Float32Array, 4 * columns),
      tallies: take(Uint32Array, columns * (BINS + 3)),
      ranges: [] as (BinRange | undefined)[],
    }),
    prepare: (row, { strip, binnings, tallies, ranges }) => {
      strip.load(ys[row]!, ys[row + 1]!);
      boxes[row]!.forEach((box, i) => {
        const range = (ranges[i] = sampleRange(image, box));
        if (!range) return;
        // Measured from a float in their midst, the pixels lose nothing to rounding.
        binnings[4 * i] = range.start + (BINS / 2) * range.step;
        binnings[4 * i + 1] = 1 / range.step;
        binnings[4 * i + 2] = (binnings[4 * i]! - range.start) / range.step;
        if (binnings[4 * i + 1] === Infinity) ranges[i] = undefined;
      });
      const rows = [strip.pixels.byteOffset, image.width, ys[row + 1]! - ys[row]!, ...strip.masking] as const;
      return [tallies.byteOffset, BINS, ...rows, edges.byteOffset, binnings.byteOffset, columns];
    },
    collect: (row, { tallies, ranges }) =>
      boxes[row]!.forEach((box, i) => {
        const [range, first] = [ranges[i], i * (BINS + 3) + 1];
        const goodCount = box.width * box.height - tallies[first + BINS + 1]!;
        const binned = range && clipCounts(range, tallies.subarray(first, first + BINS), goodCount);
        cells.push(skyOf(box, binned ?? clipExactly(image, box)));
      }),
  });
  return cells;
}

/** One cell, in any precision. */
export function measureCell(image: MaskedPixels, box: Box): CellSky {
  return skyOf(box, clipBinned(image, box) ?? clipExactly(image, box));
}

function skyOf(box: Box, { statistics, goodCount, wholeNumbers }: ClippedCell): CellSky {
  const { mean, median, std } = statistics;
  const goodFraction = goodCount / (box.width * box.height);
  if (wholeNumbers && std < FEW_LEVELS_SIGMA) {
    const { start, step } = wholeNumbers;
    const reach = FEW_LEVELS_REACH.counts + FEW_LEVELS_REACH.sigmas * std;
    const isNear = (bin: number): boolean => Math.abs(start + (bin + 0.5) * step - median) <= reach + 0.5;
    const near = wholeNumbers.counts.map((count, bin) => (isNear(bin) ? count : 0));
    const kept = sigmaClipHistogram({ start, step, counts: near }, { maxRounds: 0 });
    return { box, level: kept.mean, rms: kept.std, goodFraction };
  }
  const skew = mean - median;
  const excess = Math.max(Math.abs(skew) - HARMLESS_SKEW * std, 0) * Math.sign(skew);
  return {
    box,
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
  const { start, step } = range;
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
  return clipCounts(range, counts, goodCount);
}

interface BinRange extends Pick<Histogram, "start" | "step"> {
  readonly isWhole: boolean;
}

function clipCounts({ start, step, isWhole }: BinRange, counts: Uint32Array, goodCount: number): ClippedCell {
  const histogram = { start, step, counts };
  return {
    statistics: sigmaClipHistogram(histogram),
    goodCount,
    wholeNumbers: isWhole ? histogram : undefined,
  };
}

function sampleRange(image: MaskedPixels, cell: Box): BinRange | undefined {
  const { pixels, width, mask, badBits = 0 } = image;
  let count = 0;
  let isWhole = true;
  for (let k = 0; k < sample.length; k++) {
    const x = cell.x0 + Math.floor(SAMPLE_COLUMNS[k]! * cell.width);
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
