import { InputError } from "#core";

/** A normal distribution's standard deviation over its median absolute deviation. */
const SIGMA_PER_MAD = 1.482602218505602;

/** The finite values, at the start of `copy`. */
export function finiteCopy(
  values: ArrayLike<number>,
  copy: Float64Array = new Float64Array(values.length),
): Float64Array {
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    const value = values[i]!;
    if (Number.isFinite(value)) copy[count++] = value;
  }
  return count === copy.length ? copy : copy.subarray(0, count);
}

/** Reorders the first `count` values so that the one of rank `rank` is in place, with no greater one before it. */
function select(values: Float64Array, count: number, rank: number): void {
  let low = 0;
  let high = count - 1;
  while (low < high) {
    const first = values[low]!;
    const last = values[high]!;
    const pivot = Math.max(Math.min(first, last), Math.min(Math.max(first, last), values[rank]!));
    let i = low;
    let j = high;
    while (i <= j) {
      while (values[i]! < pivot) i++;
      while (values[j]! > pivot) j--;
      if (i > j) break;
      const swapped = values[i]!;
      values[i++] = values[j]!;
      values[j--] = swapped;
    }
    if (j < rank) low = i;
    if (rank < i) high = j;
  }
}

function quantileInPlace(values: Float64Array, count: number, fraction: number): number {
  return count === 0 ? NaN : valueAtRank(values, count, fraction * (count - 1));
}

/** Interpolates between ranks, which count from 0. */
function valueAtRank(values: Float64Array, count: number, position: number): number {
  const rank = Math.floor(position);
  select(values, count, rank);
  const below = values[rank]!;
  if (position === rank) return below;
  let above = Infinity;
  for (let i = rank + 1; i < count; i++) if (values[i]! < above) above = values[i]!;
  return below + (position - rank) * (above - below);
}

/** The median of the first `count` values, which must be finite. It reorders them, and allocates nothing. */
export function medianInPlace(values: Float64Array, count = values.length): number {
  return quantileInPlace(values, count, 0.5);
}

/** Up to this many values, a sample saves nothing. */
const FEW_VALUES = 400;

/**
 * Exact medians of a set that shrinks. Two bounds from a sample nearly always enclose the median, and go on
 * doing so, which leaves only the few values between them to be ordered.
 */
export class MedianFinder {
  #low = NaN;
  #high = NaN;
  #band = new Float64Array(0);

  /** The values must be finite, and may be reordered. */
  of(values: Float64Array): number {
    if (values.length <= FEW_VALUES) return medianInPlace(values);
    return this.#withinBounds(values) ?? this.#sample(values).#withinBounds(values) ?? medianInPlace(values);
  }

  #sample(values: Float64Array): this {
    const sample = new Float64Array(Math.ceil(values.length ** (2 / 3)));
    // The golden ratio spreads the picks evenly, without falling into step with an image's rows.
    for (let i = 0; i < sample.length; i++)
      sample[i] = values[Math.floor(((i * 0.6180339887498949) % 1) * values.length)]!;
    const margin = 1.25 / Math.sqrt(sample.length);
    this.#low = quantileInPlace(sample, sample.length, 0.5 - margin);
    this.#high = quantileInPlace(sample, sample.length, 0.5 + margin);
    this.#band = new Float64Array(Math.ceil(3 * margin * values.length));
    return this;
  }

  #withinBounds(values: Float64Array): number | undefined {
    const [low, high, band] = [this.#low, this.#high, this.#band];
    let below = 0;
    let count = 0;
    // Arithmetic takes the place of branches, which would be mispredicted half of the time.
    for (let i = 0; i < values.length && count < band.length; i++) {
      const value = values[i]!;
      band[count] = value;
      below += +(value < low);
      count += +(value >= low) & +(value <= high);
    }
    const position = (values.length - 1) / 2 - below;
    return count < band.length && position >= 0 && position <= count - 1
      ? valueAtRank(band, count, position)
      : undefined;
  }
}

/** The median of the finite values; NaN if there is none. */
export function median(values: ArrayLike<number>): number {
  return medianInPlace(finiteCopy(values));
}

/** A percentile (0 to 100) of the finite values, interpolated linearly between ranks; NaN if there is none. */
export function percentile(values: ArrayLike<number>, percent: number): number {
  if (!(percent >= 0 && percent <= 100))
    throw new InputError(`A percentile is from 0 to 100, not ${percent}.`);
  const finite = finiteCopy(values);
  return quantileInPlace(finite, finite.length, percent / 100);
}

/** 1.4826 times the median absolute deviation of the finite values: σ, if they are normal. */
export function robustScatter(values: ArrayLike<number>): number {
  const finite = finiteCopy(values);
  const middle = medianInPlace(finite);
  for (let i = 0; i < finite.length; i++) finite[i] = Math.abs(finite[i]! - middle);
  return SIGMA_PER_MAD * medianInPlace(finite);
}

/** The first two moments of a sample. They are NaN if it is empty. */
export interface Moments {
  /** The number of values. */
  readonly count: number;
  /** Their mean. */
  readonly mean: number;
  /** Their population standard deviation. */
  readonly std: number;
}

/** The mean and population standard deviation of the finite values. */
export function meanAndStd(values: ArrayLike<number>): Moments {
  let count = 0;
  let sum = 0;
  for (let i = 0; i < values.length; i++) {
    if (!Number.isFinite(values[i])) continue;
    sum += values[i]!;
    count++;
  }
  const mean = sum / count;
  let squares = 0;
  for (let i = 0; i < values.length; i++) if (Number.isFinite(values[i])) squares += (values[i]! - mean) ** 2;
  return { count, mean, std: Math.sqrt(squares / count) };
}
