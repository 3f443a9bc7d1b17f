import { meanAndStd } from "#numerics";
import type { Profile } from "../profiles.js";

/** A value with its standard error. */
export interface Estimate {
  readonly value: number;
  readonly error: number;
}

export const entryOf = ({ values, errors }: Profile, row: number): Estimate => ({
  value: values[row]!,
  error: errors[row]!,
});

const hasWeight = ({ value, error }: Estimate): boolean => Number.isFinite(value + error) && error > 0;

function weightedMean(entries: readonly Estimate[]): Estimate {
  const weight = entries.reduce((sum, { error }) => sum + error ** -2, 0);
  return {
    value: entries.reduce((sum, { value, error }) => sum + value / error ** 2, 0) / weight,
    error: 1 / Math.sqrt(weight),
  };
}

/** 1 for each entry of a curve of growth that can be weighted and is above the one before it, and otherwise 0. */
export const growthFlags = (curve: Profile): Int32Array =>
  Int32Array.from(curve.values, (value, row) =>
    Number(hasWeight(entryOf(curve, row)) && !(value <= (curve.values[row - 1] ?? NaN))),
  );

/** The weighted mean of the entries that are flagged good; if there is none, the plain mean of the finite ones. */
export function meanRate(entries: readonly Estimate[], flags: readonly number[]): Estimate {
  const good = entries.filter((_, i) => flags[i] === 1);
  if (good.length > 0) return weightedMean(good);
  const finite = entries.filter(({ value }) => Number.isFinite(value));
  return {
    value: meanAndStd(finite.map(({ value }) => value)).mean,
    error: Math.hypot(...finite.map(({ error }) => error)) / finite.length,
  };
}

/** The weighted mean of the entries with a positive error; if there is none, the plain mean and scatter. */
export function meanBrightness(entries: readonly Estimate[]): Estimate {
  if (entries.some(hasWeight)) return weightedMean(entries.filter(hasWeight));
  const { mean, std } = meanAndStd(entries.map(({ value }) => value));
  return { value: mean, error: std };
}

/** The mean of nested apertures' corrected rates. They share their light, so the error is the largest of theirs. */
export function totalRate(rates: readonly Estimate[], fractions: readonly number[]): Estimate {
  return {
    value: meanAndStd(rates.map(({ value }, i) => value / fractions[i]!)).mean,
    error: Math.max(...rates.map(({ error }, i) => error / fractions[i]!)),
  };
}
