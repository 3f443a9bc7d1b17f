import { createLogger } from "#core";
import type { Exposure, Table } from "#image";
import { median, PointIndex, robustScatter } from "#numerics";
import { CalibrateImageTask, MeasureSourcesTask } from "#photometry";

export const logger = createLogger({ level: "silent" });

type CalibrateOptions = NonNullable<ConstructorParameters<typeof CalibrateImageTask>[0]>;

/** Calibrates an exposure, and lists the classes of the warnings that were raised. */
export async function calibrate(
  exposure: Exposure,
  config: CalibrateOptions["config"] = {},
  referenceCatalog?: Table,
) {
  const task = new CalibrateImageTask({ config, logger });
  const warnings: string[] = [];
  task.events.on("warning", ({ className }) => warnings.push(className));
  return { ...(await task.run({ exposure, referenceCatalog })), task, warnings };
}

/** The photometry pipeline's two tasks, with their defaults. */
export async function runPhotometry(exposure: Exposure) {
  const result = await calibrate(exposure);
  const measure = new MeasureSourcesTask({ logger });
  measure.events.on("warning", ({ className }) => result.warnings.push(className));
  return { ...result, measure, ...measure.run({ exposure: result.calibrated }) };
}

export type Source = Record<"x" | "y" | "flux" | "flux_err" | "mag" | "flags", number> &
  Record<string, number>;

export const rowsOf = (table: Table) => table.rows() as Source[];

/** Pairs each true star with the nearest source within `radius`. */
export function match(truth: readonly Source[], sources: Table, radius: number) {
  const rows = rowsOf(sources);
  const index = new PointIndex(rows, radius);
  const pairs = truth.flatMap((star) => {
    const source = index.nearest(star.x, star.y, radius);
    return source ? [{ star, source }] : [];
  });
  const matched = new Set(pairs.map(({ source }) => source));
  return { pairs, found: pairs.length / truth.length, spurious: rows.filter((row) => !matched.has(row)) };
}

/** The share of a Moffat profile's light within a radius. */
export const moffatEnclosed = (radius: number, fwhm: number, beta = 2.5) =>
  1 - (1 + (2 ** (1 / beta) - 1) * ((2 * radius) / fwhm) ** 2) ** (1 - beta);

export const summarize = (values: readonly number[]) => ({
  median: median(values),
  scatter: robustScatter(values),
});
