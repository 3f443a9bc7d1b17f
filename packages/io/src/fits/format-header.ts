import { InputError } from "#core";
import type { Card, HeaderValue } from "#image";
import { ESCAPED_HEADER, ESCAPE_COMMENT, escapeText, isPrintable } from "./escapes.js";
import { CARD_BYTES, conformsToStandard, isCommentary, padToBlock } from "./keywords.js";

const COMMENTARY_WIDTH = 72;
const CONTINUE = "CONTINUE  ";
/** In these, even a trailing space must survive. */
const COLUMN_TEXT = /^T(TYPE|UNIT|COMM)\d+$/;

/** A header's blocks, `END` and padding included. */
export function formatHeader(cards: readonly Card[], isTable: boolean): Buffer {
  const trimmed = cards.map((card) =>
    typeof card.value === "string" && !COLUMN_TEXT.test(card.keyword)
      ? { ...card, value: card.value.trimEnd() }
      : card,
  );
  const isEscaped = trimmed.some(
    ({ keyword, value, comment = "" }) =>
      !isPrintable(keyword + comment + String(value)) || String(value).endsWith(" "),
  );
  const marker: Card = { keyword: ESCAPED_HEADER, value: true, comment: ESCAPE_COMMENT };
  const lines = (isEscaped ? [...trimmed.map(escapeCard), marker] : trimmed).flatMap((card) =>
    formatCard(card, isTable),
  );
  if (lines.some((line) => line.startsWith(CONTINUE)))
    lines.splice(lines.findLastIndex((line) => line.trim() !== "") + 1, 0, "LONGSTRN= 'OGIP 1.0'");
  const text = [...lines, "END"].map((line) => line.padEnd(CARD_BYTES)).join("");
  return Buffer.from(text.padEnd(padToBlock(text.length)), "latin1");
}

function escapeCard({ keyword, value, comment, isReal }: Card): Card {
  return {
    keyword: escapeText(keyword),
    value: typeof value === "string" ? escapeText(value) : value,
    comment: escapeText(comment?.trim() ?? ""),
    isReal,
  };
}

function formatCard(card: Card, isTable: boolean): string[] {
  const { keyword, value, comment = "", isReal = false } = card;
  if (isCommentary(keyword)) {
    const parts = String(value ?? "").match(new RegExp(`.{1,${COMMENTARY_WIDTH}}`, "g")) ?? [""];
    return parts.map((part) => keyword.padEnd(8) + part);
  }
  // Under HIERARCH no keyword is reserved, so a card like EQUINOX = 'J2000' survives in a valid file.
  const isStandard = /^[A-Z\d_-]{1,8}$/.test(keyword) && conformsToStandard(card, isTable);
  const start = isStandard ? `${keyword.padEnd(8)}= ` : `HIERARCH ${keyword} = `;
  const isText = typeof value === "string" || (typeof value === "number" && !Number.isFinite(value));
  const lines = isText
    ? formatString(start, String(value), isStandard)
    : [start + formatScalar(value, isReal).padStart(isStandard ? 20 : 0)];
  const last = lines.pop()!;
  const tight = last.length > CARD_BYTES ? last.replace(" = ", "=") : last;
  if (tight.length > CARD_BYTES || (lines[0]?.length ?? 0) > CARD_BYTES) {
    throw new InputError(`The header keyword "${keyword}" is too long for a FITS card. Shorten it.`);
  }
  return [...lines, withComment(tight, comment)];
}

/** A comment is cut where the card ends. */
function withComment(line: string, comment: string): string {
  if (comment === "" || line.length + 3 >= CARD_BYTES) return line;
  const aligned = `${line.padEnd(30)} / ${comment}`;
  if (aligned.length <= CARD_BYTES) return aligned;
  return `${line.replace(/^(.{8}= ) +/, "$1")} / ${comment}`.slice(0, CARD_BYTES);
}

function formatScalar(value: Exclude<HeaderValue, string> | undefined, isReal: boolean): string {
  if (value === undefined) return "";
  if (typeof value === "boolean") return value ? "T" : "F";
  if (typeof value === "bigint") return String(value);
  if (Object.is(value, -0)) return "-0.0";
  if (Number.isSafeInteger(value)) return isReal ? `${value}.0` : String(value);
  const text = Number.isInteger(value) ? value.toExponential() : String(value);
  return text.replace(/^(-?\d+)e/, "$1.0e").toUpperCase();
}

function formatString(start: string, value: string, isStandard: boolean): string[] {
  let rest = value.replaceAll("'", "''");
  const whole = `${start}'${isStandard && rest !== "" ? rest.padEnd(8) : rest}'`;
  if (whole.length <= CARD_BYTES) return [whole];

  const lines: string[] = [];
  for (let prefix = start; ; prefix = CONTINUE) {
    const room = Math.max(CARD_BYTES - prefix.length - "'&'".length, 0);
    // A final "&" of the text itself is followed by an empty part, so that no reader drops it.
    if (rest.length <= room && !rest.endsWith("&")) return [...lines, `${prefix}'${rest}'`];
    let part = rest.slice(0, room);
    if (/'*$/.exec(part)![0].length % 2 === 1) part = part.slice(0, -1);
    lines.push(`${prefix}'${part}&'`);
    rest = rest.slice(part.length);
  }
}
