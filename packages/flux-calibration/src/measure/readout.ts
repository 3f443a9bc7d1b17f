import { InputError, warn } from "#core";
import type { Exposure, Header } from "#image";
import { INSTRUMENT } from "../niriss.js";
import { ExposureSetupWarning } from "../warnings.js";

/** How an exposure was taken. */
export interface Readout {
  /** Of one integration, in seconds. */
  readonly integrationTime: number;
  /** Of all integrations, in seconds. */
  readonly exposureTime: number;
  /** The pixel value that stands for 1 ADU/s. */
  readonly unitsPerRate: number;
}

const LOGGED_KEYWORDS = ["FILTER", "PUPIL", "SUBARRAY", "EFFINTTM", "NINTS", "NGROUPS", "PHOTMJSR"];

/** The cards that matter, as `KEY=value` text. */
export const describeSetup = (header: Header): string =>
  LOGGED_KEYWORDS.flatMap((keyword) =>
    header.has(keyword) ? `${keyword}=${String(header.get(keyword))}` : [],
  ).join(" ");

const missingKey = (keyword: string, meaning: string): InputError =>
  new InputError(`The header has no ${keyword}, which ${meaning}. Add it.`);

function positive(header: Header, keyword: string, meaning: string): number {
  if (header.get(keyword) === undefined) throw missingKey(keyword, meaning);
  const value = header.getNumber(keyword) ?? NaN;
  if (value > 0 && value < Infinity) return value;
  throw new InputError(
    `The header's ${keyword} ${meaning}, so it must be a positive number, not ${String(header.get(keyword))}.`,
  );
}

/** An exposure without data-quality flags is a plain image of rates, taken as one integration of 1 s. */
export function readoutOf({ header, dq }: Exposure): Readout {
  const isCalibrated =
    header.has("PHOTMJSR") || /^MJy\s*(\/\s*sr|sr-1)$/i.test(header.getString("BUNIT") ?? "");
  const unitsPerRate = isCalibrated ? positive(header, "PHOTMJSR", "turns MJy/sr back into ADU/s") : 1;
  if (!dq) return { integrationTime: 1, exposureTime: 1, unitsPerRate };

  const instrument = header.getString("INSTRUME")?.toUpperCase() ?? INSTRUMENT;
  for (const keyword of instrument === INSTRUMENT ? ["FILTER", "PUPIL"] : ["FILTER"]) {
    if (header.getString(keyword) === undefined) throw missingKey(keyword, "is needed to tell the band");
  }
  const integrationTime = positive(header, "EFFINTTM", "gives the seconds of one integration");
  const integrations = positive(header, "NINTS", "gives the number of integrations");
  return { integrationTime, exposureTime: integrationTime * integrations, unitsPerRate };
}

/** Warns of what is odd about an exposure, but does not stop it being measured. */
export function checkSetup({ header, dq }: Exposure): void {
  const problems = [
    header.getString("PUPIL")?.toUpperCase() === "NRM" &&
      "PUPIL is NRM, for which the aperture corrections do not hold, so this exposure gets a band of its own.",
    dq && !header.has("SUBARRAY") && "The header has no SUBARRAY, so the exposure counts as full-frame.",
    dq && !header.has("NGROUPS") && "The header has no NGROUPS, which only the log needs.",
    !dq &&
      header.has("EFFINTTM") &&
      "The file has no DQ extension, so it counts as a plain image, and its errors are for 1 s whatever EFFINTTM says.",
  ];
  for (const problem of problems) if (problem) warn(new ExposureSetupWarning(problem));
}
