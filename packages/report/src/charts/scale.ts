/** What one direction of a chart, or its colours, measure. */
export interface ChartAxis {
  /** With its unit. */
  readonly title: string;
  /** Whether it is logarithmic. Values that are not positive are then left out. */
  readonly isLog?: boolean;
  /** Its ends, at which any value beyond them is drawn. By default they lie just beyond the values. */
  readonly limits?: readonly [number, number];
}

/** An axis that is fitted to its values. */
export interface Scale {
  /** From 0 at the low end to 1 at the high one; NaN for a value that cannot be shown. */
  place(value: number): number;
  readonly ticks: readonly { readonly value: number; readonly label: string }[];
}

/** The share of the values' range that is left free at each end. */
const PADDING = 0.04;

/** About `count` multiples of 1, 2 or 5 times a power of ten. */
function evenTicks(low: number, high: number, count: number): number[] {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => rough < 1.5 * factor * power) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, k) => (first + k) * step);
}

function logTicks(low: number, high: number, count: number): number[] {
  const [from, to] = [Math.log10(low), Math.log10(high)];
  if (to - from < 1) return evenTicks(low, high, count);
  if (to - from > count) return evenTicks(from, to, count).map((exponent) => 10 ** exponent);
  const factors = 2 * (to - from) > count ? [1] : [1, 2, 5];
  return Array.from({ length: Math.ceil(to - from) + 1 }, (_, k) => 10 ** (Math.floor(from) + k))
    .flatMap((power) => factors.map((factor) => factor * power))
    .filter((value) => value >= low && value <= high);
}

function labelOf(value: number): string {
  const [rounded, size] = [Number(value.toPrecision(12)), Math.abs(value)];
  const isPlain = size === 0 || (size > 9e-5 && size < 1e6);
  return (isPlain ? String(rounded) : rounded.toExponential()).replaceAll("-", "−");
}

function paddedRange(values: readonly number[]): [number, number] {
  if (values.length === 0) return [0, 1];
  const low = values.reduce((least, value) => Math.min(least, value));
  const high = values.reduce((most, value) => Math.max(most, value));
  const size = Math.max(-low, high);
  // Values that differ only by rounding count as one.
  const margin = PADDING * (high - low > 1e-9 * size ? high - low : size || 1);
  return [low - margin, high + margin];
}

export function scaleOf({ isLog, limits }: ChartAxis, values: readonly number[], tickCount: number): Scale {
  const stretch = isLog ? Math.log10 : Number;
  const given = limits?.map(stretch).filter(Number.isFinite) ?? [];
  const [low, high] =
    given[0]! < given[1]!
      ? (given as [number, number])
      : paddedRange([...given, ...values.map(stretch).filter(Number.isFinite)]);
  const ticks = isLog ? logTicks(10 ** low, 10 ** high, tickCount) : evenTicks(low, high, tickCount);
  return {
    place(value) {
      const share = (stretch(value) - low) / (high - low);
      return Number.isFinite(share) ? Math.min(Math.max(share, 0), 1) : NaN;
    },
    ticks: ticks.map((value) => ({ value, label: labelOf(value) })),
  };
}
