import type { Table } from "#image";
import { percentile } from "#numerics";
import { dataTable, figure, plot, sample, type Html } from "#report";
import { trialsByBand } from "../recovery/trials.js";

const MAX_POINTS = 1000;
/** The median of fewer recovered fakes is only noise. */
const MIN_FOR_MEDIAN = 5;
const PLOT_SIZE = { width: 440, height: 280 };
const MAG_AXIS = { field: "mag", type: "quantitative", title: "Injected magnitude", scale: { zero: false } };

const quantity = (field: string, more: object = {}): object => ({ field, type: "quantitative", ...more });
const colorBy = (bands: readonly unknown[]): object => ({
  field: "band",
  type: "nominal",
  title: "Band",
  ...(new Set(bands).size < 2 && { legend: null }),
});
const limitsOf = (completeness: Table): [string, number | null][] =>
  Object.entries((completeness.meta.limit_50 ?? {}) as Record<string, number | null>);

/** Each band's totals, limit and bias. */
export function summaryTable(completeness: Table): Html {
  const rows = limitsOf(completeness).map(([band, limit]) => {
    const bins = completeness.filter((row) => row.band === band);
    const total = (name: string): number => bins.numbers(name).reduce((sum, count) => sum + count, 0);
    const [bias] = bins.numbers("delta_mag_median");
    return {
      Band: band,
      Injected: total("injected"),
      Recovered: total("recovered"),
      "50% limit (mag)": limit ?? NaN,
      "Δmag of the brightest bin": bias === undefined || Number.isNaN(bias) ? "–" : bias.toFixed(3),
    };
  });
  return dataTable(rows);
}

/** The share recovered against magnitude. */
export async function completenessFigure(completeness: Table): Promise<Html> {
  const color = colorBy(completeness.strings("band"));
  const axis = { title: "Share recovered", scale: { domain: [0, 1] } };
  const limits = limitsOf(completeness).flatMap(([band, mag]) => (mag === null ? [] : { band, mag }));
  const chart = await plot({
    ...PLOT_SIZE,
    data: { values: completeness.rows() },
    encoding: { x: MAG_AXIS, color },
    layer: [
      {
        mark: { type: "area", opacity: 0.15 },
        encoding: { y: quantity("fraction_low", axis), y2: { field: "fraction_high" } },
      },
      { mark: { type: "line", point: true }, encoding: { y: quantity("fraction", axis) } },
      { data: { values: limits }, mark: { type: "rule", strokeDash: [4, 3] } },
    ],
  });
  return figure(chart, "Completeness, with its 95% interval. A dashed line marks the 50% limit.");
}

/** Measured minus injected magnitudes, under the bins' medians if there are any. */
export async function biasFigure(
  recoveries: readonly Table[],
  completeness: Table | undefined,
): Promise<Html | undefined> {
  const all = [...trialsByBand(recoveries)].flatMap(([band, trials]) =>
    trials
      .filter(({ deltaMag }) => Number.isFinite(deltaMag))
      .map(({ mag, deltaMag }) => ({ band, mag, deltaMag })),
  );
  if (all.length === 0) return undefined;
  const points = sample(all, MAX_POINTS);
  const reach = Math.max(
    1.3 *
      percentile(
        points.map(({ deltaMag }) => Math.abs(deltaMag)),
        98,
      ),
    0.02,
  );
  const axis = { title: "Δmag (measured − injected)", scale: { domain: [-reach, reach], clamp: true } };
  const encoding = { x: MAG_AXIS, color: colorBy(points.map(({ band }) => band)) };
  const medians = completeness?.rows().filter((row) => Number(row.recovered) >= MIN_FOR_MEDIAN) ?? [];
  const chart = await plot({
    ...PLOT_SIZE,
    layer: [
      {
        data: { values: [{ zero: 0 }] },
        mark: { type: "rule", color: "#57606a" },
        encoding: { y: quantity("zero", axis) },
      },
      {
        data: { values: points },
        mark: { type: "circle", size: 12, opacity: 0.45 },
        encoding: { ...encoding, y: quantity("deltaMag", axis) },
      },
      {
        data: { values: medians },
        mark: "line",
        encoding: { ...encoding, y: quantity("delta_mag_median", axis) },
      },
    ],
  });
  return figure(
    chart,
    `Bias of the recovered fakes${medians.length > 0 ? ", with each bin's median" : ""}. Points beyond the range lie on its edge.`,
  );
}
