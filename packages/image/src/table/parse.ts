const DECIMAL = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[ed][+-]?\d+)?$/i;
const INFINITY = /^[+-]?inf(?:inity)?$/i;
const MISSING = /^(?:|[+-]?nan|null|none|na|n\/a|#n\/a|-{1,3}|–|—|\.\.\.|indef|\\n)$/i;

/** Whether trimmed text is one of the ways in which people mark a missing number. */
function isMissingText(text: string): boolean {
  return MISSING.test(text);
}

/** The number that text spells, NaN if it marks a missing one, and otherwise undefined. */
export function parseNumber(text: string): number | undefined {
  const plain = text.trim().replace(/^[−–](?=[\d.])/, "-");
  if (DECIMAL.test(plain)) {
    const value = Number(plain);
    return Number.isNaN(value) ? Number(plain.replace(/d/i, "e")) : value;
  }
  if (INFINITY.test(plain)) return plain.startsWith("-") ? -Infinity : Infinity;
  return isMissingText(plain) ? NaN : undefined;
}

/** An angle as it was written. */
export interface WrittenAngle {
  /** In the unit of its first field. */
  readonly value: number;
  /** The unit that the text itself names. */
  readonly unit: "hour" | "deg" | undefined;
}

const FIELD = String.raw`(\d+(?:[.,]\d*)?)`;
const SEXAGESIMAL = new RegExp(
  String.raw`^([+\-−–]?) ?${FIELD}(?: ?([hd°º:]|deg) ?| |$)(?:${FIELD}(?: ?[m'′’:] ?| |$)(?:${FIELD} ?(?:s|"|″|”|'')?)?)?$`,
  "i",
);

/** Reads `12:34:56.7`, `12 34 56.7`, `12h34m56.7s`, `-00°12′34″` and their shorter forms. */
export function parseSexagesimal(text: string): WrittenAngle | undefined {
  const match = SEXAGESIMAL.exec(text.trim().replace(/\s+/g, " "));
  if (!match) return undefined;
  const [, sign, first, mark, ...rest] = match as (string | undefined)[];
  const fields = [first, ...rest].filter((field) => field !== undefined);
  if (fields.length === 1 && (mark === undefined || mark === ":")) return undefined;
  if (fields.slice(0, -1).some((field) => /[.,]/.test(field))) return undefined;
  const [whole = 0, minutes = 0, seconds = 0] = fields.map((field) => Number(field.replace(",", ".")));
  // Rounding leaves 60.0 seconds in real catalogues.
  if (minutes >= 60 || seconds > 60) return undefined;
  const size = whole + minutes / 60 + seconds / 3600;
  const unit = mark === undefined || mark === ":" ? undefined : mark.toLowerCase() === "h" ? "hour" : "deg";
  return { value: sign && sign !== "+" ? -size : size, unit };
}

/** The truth value that text spells, if any. */
export function parseBoolean(text: string): boolean | undefined {
  if (/^(?:true|t|yes|y|1)$/i.test(text.trim())) return true;
  return /^(?:false|f|no|n|0)$/i.test(text.trim()) ? false : undefined;
}
