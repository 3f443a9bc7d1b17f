import { meanAndStd, median, robustScatter } from "#numerics";

/** The normal deviate of a 95% interval. */
const Z = 1.959964;

/** One drawn source. */
export interface Trial {
  readonly mag: number;
  readonly recovered: boolean;
  /** NaN unless it was recovered and has a magnitude. */
  readonly deltaMag: number;
}

export interface Binning {
  /** In magnitudes. */
  readonly binWidth: number;
  readonly minPerBin: number;
}

/** The columns of the `completeness` table, but for `band`. */
export const BIN_COLUMNS = {
  mag: { unit: "mag", description: "Mean injected magnitude" },
  mag_min: { unit: "mag", description: "The bin's bright edge" },
  mag_max: { unit: "mag", description: "The bin's faint edge" },
  injected: { description: "Sources drawn" },
  recovered: { description: "Sources found again" },
  fraction: { description: "recovered / injected" },
  fraction_low: { description: "Lower end of its 95% Wilson interval" },
  fraction_high: { description: "Upper end of that interval" },
  delta_mag_median: { unit: "mag", description: "Median of measured minus injected" },
  delta_mag_scatter: { unit: "mag", description: "1.4826 times its median absolute deviation" },
} as const;

export type Bin = Readonly<Record<keyof typeof BIN_COLUMNS, number>>;

/** Bins of `binWidth`, bright to faint, each merged with the next until it holds `minPerBin`. */
export function binTrials(trials: readonly Trial[], { binWidth, minPerBin }: Binning): Bin[] {
  // The nudge keeps a magnitude that is on an edge, such as 20.3 with a width of 0.1, in the bin that it starts.
  const stepOf = ({ mag }: Trial): number => Math.floor(mag / binWidth + 1e-9);
  const sorted = trials.toSorted((a, b) => a.mag - b.mag);
  const bins: Bin[] = [];
  for (let start = 0, end = 1; end <= sorted.length; end++) {
    const isFull = end - start >= minPerBin && sorted.length - end >= minPerBin;
    if (end < sorted.length && !(isFull && stepOf(sorted[end]!) > stepOf(sorted[end - 1]!))) continue;
    const edges = {
      mag_min: stepOf(sorted[start]!) * binWidth,
      mag_max: (stepOf(sorted[end - 1]!) + 1) * binWidth,
    };
    bins.push({ ...edges, ...describe(sorted.slice(start, end)) });
    start = end;
  }
  return bins;
}

function describe(trials: readonly Trial[]): Omit<Bin, "mag_min" | "mag_max"> {
  const injected = trials.length;
  const recovered = trials.filter((trial) => trial.recovered).length;
  const centre = (recovered + (Z * Z) / 2) / (injected + Z * Z);
  const reach =
    (Z * Math.sqrt((recovered * (injected - recovered)) / injected + (Z * Z) / 4)) / (injected + Z * Z);
  const deltas = trials.map(({ deltaMag }) => deltaMag);
  return {
    mag: meanAndStd(trials.map(({ mag }) => mag)).mean,
    injected,
    recovered,
    fraction: recovered / injected,
    fraction_low: recovered === 0 ? 0 : centre - reach,
    fraction_high: recovered === injected ? 1 : centre + reach,
    delta_mag_median: median(deltas),
    delta_mag_scatter: robustScatter(deltas),
  };
}

/** The magnitude at which completeness last falls through a half; null if the bins do not bracket it. */
export function halfLimit(bins: readonly Bin[]): number | null {
  const last = bins.findLastIndex(({ fraction }) => fraction >= 0.5);
  const [above, below] = [bins[last], bins[last + 1]];
  if (!above || !below) return null;
  return above.mag + ((below.mag - above.mag) * (above.fraction - 0.5)) / (above.fraction - below.fraction);
}
