import type { Table } from "#image";
import type { Trial } from "./completeness.js";

/** The band of a `recovery` table that names none. */
const NO_BAND = "unknown";

/** The rows of `recovery` tables, by band in alphabetical order. */
export function trialsByBand(recoveries: readonly Table[]): Map<string, Trial[]> {
  const byBand = new Map<string, Trial[]>();
  for (const table of recoveries) {
    const band = typeof table.meta.band === "string" ? table.meta.band : NO_BAND;
    const [recovered, deltas] = [table.booleans("recovered"), table.numbers("delta_mag")];
    const trials = byBand.get(band) ?? [];
    table
      .numbers("mag")
      .forEach((mag, row) =>
        trials.push({ mag, recovered: recovered[row] === true, deltaMag: deltas[row]! }),
      );
    byBand.set(band, trials);
  }
  return new Map([...byBand].sort(([a], [b]) => (a < b ? -1 : 1)));
}
