import { parseTime, Timespan } from "#butler";
import { SkytaskError } from "#core";
import type { Header } from "#image";
import type { HeaderTranslator, ObservationInfo } from "../plugin.js";

const UNKNOWN = "unknown";

function firstText(header: Header, ...keywords: string[]): string | undefined {
  // Records hold printable text only, and real headers do not always.
  return keywords.map((keyword) => header.getString(keyword)?.replaceAll(/\p{C}/gu, "").trim()).find(Boolean);
}

function firstNumber(header: Header, ...keywords: string[]): number | undefined {
  return keywords.map((keyword) => header.getNumber(keyword)).find(Number.isFinite);
}

/** The start as ISO text, from a date with its time or with one in a card of its own. */
function isoStart(header: Header): string | undefined {
  const text = firstText(header, "DATE-BEG", "DATE-OBS", "DATE_OBS");
  // FITS dates of the form DD/MM/YY are all in the 1900s.
  const date = text?.replace(/^(\d\d)\/(\d\d)\/(\d\d)$/, "19$3-$2-$1").replace(/Z$/, "");
  if (date === undefined || date.length > 10) return date;
  const time = ["TIME-OBS", "UTSTART", "UT", "UTC-OBS"]
    .map((keyword) => firstText(header, keyword))
    .find((each) => each?.includes(":"));
  return time === undefined ? date : `${date}T${time.replace(/^\d:/, "0$&")}`;
}

function timespanOf(header: Header, seconds = 0): Timespan | undefined {
  const scale = firstText(header, "TIMESYS")?.toUpperCase() === "TAI" ? "tai" : "utc";
  const iso = isoStart(header);
  const mjd = firstNumber(header, "MJD-BEG", "MJD-OBS", "EXPSTART")?.toFixed(11);
  // A bare date is the last resort, since an MJD has the time of day.
  for (const text of iso?.length === 10 ? [mjd, iso] : [iso, mjd]) {
    if (text === undefined) continue;
    try {
      const begin = parseTime(text, { scale });
      const end = begin + BigInt(Math.round(seconds * 1e9));
      if (begin > Timespan.MIN && end < Timespan.MAX - 1n) return new Timespan(begin, end);
    } catch (error) {
      if (!(error instanceof SkytaskError)) throw error;
    }
  }
  return undefined;
}

function detectorOf(header: Header): number | string | undefined {
  const number = firstNumber(header, "DETECTOR", "CCDNUM", "CCDID", "CHIPID", "CCDCHIP", "DET-ID");
  if (number !== undefined && Number.isSafeInteger(number)) return number;
  const [raft, slot] = [firstText(header, "RAFTBAY", "RAFTNAME"), firstText(header, "CCDSLOT", "SENSNAME")];
  return raft && slot ? `${raft}_${slot}` : firstText(header, "CCDNAME", "CHIPID", "CCDID", "DETECTOR");
}

/** Reads the usual keywords, then lets `translators` correct the result. Whatever is missing gets a default. */
export function translateHeader(
  header: Header,
  translators: readonly HeaderTranslator[] = [],
): ObservationInfo {
  const seconds = firstNumber(header, "EXPTIME", "EXPOSURE", "EFFEXPTM", "XPOSURE", "ITIME");
  const exposureTime = seconds !== undefined && seconds >= 0 && seconds < 1e10 ? seconds : undefined;
  const general: ObservationInfo = {
    instrument: firstText(header, "INSTRUME", "CAMERA", "TELESCOP") ?? UNKNOWN,
    physicalFilter:
      firstText(header, "FILTER", "FILTNAM", "FILTNAME", "FILTER1", "BAND", "ESO INS FILT1 NAME") ?? UNKNOWN,
    subarray:
      firstText(header, "SUBARRAY")
        ?.toLowerCase()
        .replace(/^(true|false)$/, "full") ?? "full",
    detector: detectorOf(header),
    raft: firstText(header, "RAFTBAY", "RAFTNAME"),
    observationId: firstText(header, "OBSID"),
    exposureTime,
    observationType: firstText(header, "IMGTYPE", "IMAGETYP", "OBSTYPE")?.toLowerCase() ?? "science",
    targetName: firstText(header, "OBJECT", "TARGNAME", "TARGPROP"),
    timespan: timespanOf(header, exposureTime),
  };
  return translators.reduce((info, translate) => ({ ...info, ...translate(header) }), general);
}
