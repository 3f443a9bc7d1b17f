import { Butler, parseTime, Timespan, type CreateOptions } from "#butler";

export const instrument = "Cam";

/** A time on the first of March 2020, UTC. */
export const atHour = (hour: number) => parseTime("2020-03-01") + BigInt(hour * 3600) * 10n ** 9n;

export const hours = (begin: number | null, end: number | null) =>
  new Timespan(begin === null ? null : atHour(begin), end === null ? null : atHour(end));

/**
 * Fills a repository with two detectors and six exposures. Exposure n is taken from hour n to n + 0.5 and
 * records 10 n seconds; 1 to 4 are in g, the rest in r; 6 has no time. Visit 10 v holds 2 v − 1 and 2 v.
 */
export async function addSurvey(butler: Butler) {
  const filterOf = (exposure: number) => (exposure <= 4 ? "G" : "R");
  const exposures = [1, 2, 3, 4, 5, 6];
  const records = {
    instrument: [{ name: instrument }],
    band: [{ name: "g" }, { name: "r" }],
    physical_filter: ["g", "r"].map((band) => ({ instrument, name: band.toUpperCase(), band })),
    detector: [0, 1].map((id) => ({ instrument, id, full_name: `S${id}` })),
    exposure: exposures.map((id) => ({
      instrument,
      id,
      physical_filter: filterOf(id),
      obs_id: `obs-${id}`,
      exposure_time: 10 * id,
      timespan: id === 6 ? null : hours(id, id + 0.5),
    })),
    visit: [1, 2, 3].map((v) => ({
      instrument,
      id: 10 * v,
      physical_filter: filterOf(2 * v),
      timespan: hours(2 * v - 1, 2 * v + 0.5),
    })),
    visit_definition: exposures.map((exposure) => ({
      instrument,
      exposure,
      visit: 10 * Math.ceil(exposure / 2),
    })),
  };
  for (const [element, list] of Object.entries(records)) await butler.insertDimensionRecords(element, list);
  const storageClass = "Json";
  await butler.registerDatasetType({ name: "raw", dimensions: ["exposure", "detector"], storageClass });
  await butler.registerDatasetType({
    name: "bias",
    dimensions: ["detector"],
    storageClass,
    isCalibration: true,
  });
}

export const rawId = (exposure: number, detector = 0) => ({ instrument, exposure, detector });

/** A value too large to live in the registry. */
export const large = (label: string) => ({ label, padding: "x".repeat(20_000) });

export async function createSurvey(root: string, options: CreateOptions = {}) {
  const butler = await Butler.create(root, options);
  await addSurvey(butler);
  return butler;
}
