import { InputError, TaskWarning, warn } from "#core";
import { DAY, SECOND, startOfUtcDay } from "./leap-seconds.js";

export const MIN_TIME = 0n;
export const MAX_TIME = 4_102_444_800n * SECOND;

const MJD_OF_1970 = 40_587n;

/** A time that cannot be read. */
export class TimeError extends InputError {}

/** A time before 1970 or after 2100 was replaced by that limit. */
export class TimeClampedWarning extends TaskWarning {}

/** UTC has leap seconds; TAI has none. */
export type TimeScale = "utc" | "tai";

/** How the text of a time is to be read. */
export interface TimeOptions {
  /** By default `mjd` for a plain number, otherwise `iso`. */
  readonly format?: "iso" | "mjd" | undefined;
  /** By default `utc` for ISO text and `tai` for an MJD. */
  readonly scale?: TimeScale | undefined;
}

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:\.(\d*))?)?)?Z?$/i;
const MJD = /^(\d+)(?:\.(\d*))?$/;
const LABELLED = /^(?:(iso|isot|mjd)\/)?(.*?)(?:\/(utc|tai))?$/is;

const startOfDay = (day: bigint, scale: TimeScale): bigint =>
  scale === "utc" ? startOfUtcDay(day) : day * DAY;

const lengthOfDay = (day: bigint, scale: TimeScale): bigint =>
  startOfDay(day + 1n, scale) - startOfDay(day, scale);

/** `0.<digits>` times `unit`, rounded, without passing through a double. */
function fractionOf(unit: bigint, digits = ""): bigint {
  const denominator = 10n ** BigInt(digits.length);
  return (BigInt(digits) * unit + denominator / 2n) / denominator;
}

function dateOf(day: bigint): string {
  return new Date(Number(day) * 86_400_000).toISOString().split("T")[0]!;
}

function parseIso(text: string, scale: TimeScale): bigint | undefined {
  const [, date, hours = "0", minutes = "0", seconds = "0", fraction] = ISO.exec(text) ?? [];
  const midnight = Date.parse(`${date ?? "?"}T00:00:00Z`);
  if (Number.isNaN(midnight)) return undefined;
  const day = BigInt(midnight / 86_400_000);
  const elapsed = ((BigInt(hours) * 60n + BigInt(minutes)) * 60n + BigInt(seconds)) * SECOND;
  const lastSecond = hours === "23" && minutes === "59" ? 60 : 59;
  const isOnClock =
    Number(minutes) < 60 && Number(seconds) <= lastSecond && elapsed < lengthOfDay(day, scale);
  if (dateOf(day) !== date || !isOnClock) return undefined;
  return startOfDay(day, scale) + elapsed + fractionOf(SECOND, fraction);
}

function parseMjd(text: string, scale: TimeScale): bigint | undefined {
  const [, whole, fraction] = MJD.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const day = BigInt(whole) - MJD_OF_1970;
  return startOfDay(day, scale) + fractionOf(lengthOfDay(day, scale), fraction);
}

/**
 * Reads `2020-03-30 12:20:33.5`, `58938.515` or `mjd/58938.515/utc` as nanoseconds since
 * 1970-01-01T00:00:00 TAI. Labels in the text outrank `options`. The result is not clamped.
 */
export function parseTime(text: string, options: TimeOptions = {}): bigint {
  const [, formatLabel, value = "", scaleLabel] = LABELLED.exec(text.trim().toLowerCase()) ?? [];
  const isMjd = (formatLabel ?? options.format ?? (MJD.test(value) ? "mjd" : "iso")) === "mjd";
  const scale = (scaleLabel as TimeScale | undefined) ?? options.scale ?? (isMjd ? "tai" : "utc");
  const time = isMjd ? parseMjd(value, scale) : parseIso(value, scale);
  if (time !== undefined) return time;
  throw new TimeError(
    `"${text}" is not a time. Write a date such as 2020-03-30T12:20:33, or an MJD such as 58938.515.`,
  );
}

/** A time as ISO text, with as many decimals as it needs. A leap second reads as second 60 in UTC. */
export function formatTime(time: bigint, scale: TimeScale = "utc"): string {
  let day = time / DAY;
  while (startOfDay(day, scale) > time) day--;
  const elapsed = time - startOfDay(day, scale);
  const minutes = Math.min(Number(elapsed / (60n * SECOND)), 24 * 60 - 1);
  const clock = [Math.floor(minutes / 60), minutes % 60, Number(elapsed / SECOND) - minutes * 60];
  const fraction = `.${String(elapsed % SECOND).padStart(9, "0")}`.replace(/\.?0*$/, "");
  return `${dateOf(day)}T${clock.map((part) => String(part).padStart(2, "0")).join(":")}${fraction}`;
}

/** The nearest supported time, with a warning if that is another. */
export function clampTime(time: bigint): bigint {
  if (typeof time !== "bigint") {
    throw new TimeError(`A time is a bigint of nanoseconds, not ${String(time)}. Make one with parseTime.`);
  }
  if (time >= MIN_TIME && time <= MAX_TIME) return time;
  const [limit, side] = time < MIN_TIME ? [MIN_TIME, "before"] : [MAX_TIME, "after"];
  warn(new TimeClampedWarning(`A time ${side} ${formatTime(limit, "tai")} TAI was clamped to that limit.`));
  return limit;
}
