import { decodeText } from "#core";
import { Header, type Card } from "#image";
import { ESCAPED_HEADER, unescapeText } from "./escapes.js";
import { isCommentary } from "./keywords.js";

export interface ParsedHeader {
  readonly header: Header;
  /** The keywords of cards whose values broke the rules, and were kept as text. */
  readonly irregular: readonly string[];
}

type Field = Omit<Card, "keyword"> & { readonly isIrregular?: boolean };

const QUOTED = /^'((?:[^']|'')*)'\s*(?:\/(.*))?$/s;
const REAL = /^[+-]?(\d+\.?\d*|\.\d+)([ED][+-]?\d+)?$/i;
const COMPLEX = /^\([^,]+,[^,]+\)$/;

/** Parses the 80-character cards before `END`, each decoded as Latin-1. */
export function parseHeader(lines: readonly string[]): ParsedHeader {
  const cards: Card[] = [];
  const irregular: string[] = [];
  for (const line of lines.map(tidy)) {
    const previous = cards.at(-1);
    const continued = previous && line.startsWith("CONTINUE") && continueCard(previous, line);
    if (continued) {
      cards[cards.length - 1] = continued;
    } else if (line !== "") {
      const { isIrregular, ...card } = parseCard(line);
      if (isIrregular) irregular.push(card.keyword);
      cards.push(card);
    }
  }
  const isEscaped = cards.some(({ keyword, value }) => keyword === ESCAPED_HEADER && value === true);
  return { header: new Header(isEscaped ? cards.map(unescapeCard) : cards), irregular };
}

function tidy(line: string): string {
  if (/^[ -~]*$/.test(line)) return line.trimEnd();
  return decodeText(Buffer.from(line.replace(/[^ -~\x80-\xff]/g, " "), "latin1")).trimEnd();
}

function parseCard(line: string): Card & Field {
  const name = line.slice(0, 8).trim().toUpperCase();
  if (isCommentary(name)) return { keyword: name, value: line.slice(8) };
  const match = /^HIERARCH +([^= ][^=]*)=(.*)$/is.exec(line) ?? /^([^=]{1,8}|[\w.-]+ *)=(.*)$/s.exec(line);
  // Without "=", a card is free text under a keyword of its own, as in observing logs.
  if (!match) return { keyword: "COMMENT", value: line };
  return { keyword: match[1]!.trim().toUpperCase(), ...parseField(match[2]!.trim()) };
}

function parseField(field: string): Field {
  const described = (comment = ""): { comment?: string } =>
    comment.trim() ? { comment: comment.trim() } : {};
  const quoted = QUOTED.exec(field);
  if (quoted) return { value: quoted[1]!.replaceAll("''", "'").trimEnd(), ...described(quoted[2]) };
  if (field.startsWith("'")) {
    // An apostrophe that is not doubled, a missing closing quote, or a comment without its slash.
    const [, text, comment] = /^'(.*?)'(?:\s*\/|\s+|$)(.*)$/s.exec(field) ?? [field, field.slice(1)];
    return { value: text.trimEnd(), ...described(comment), isIrregular: true };
  }
  // The slashes of an unquoted date like 29/11/51 do not start a comment.
  const slash = field.indexOf("/", /^\d+\/\d+\/\d+/.exec(field)?.[0].length);
  const text = slash < 0 ? field : field.slice(0, slash).trim();
  return { ...parseUnquoted(text), ...described(slash < 0 ? "" : field.slice(slash + 1)) };
}

function parseUnquoted(text: string): Field {
  if (text === "") return { value: undefined };
  if (text === "T" || text === "F") return { value: text === "T" };
  if (/^[+-]?\d+$/.test(text))
    return { value: Number.isSafeInteger(Number(text)) ? Number(text) : BigInt(text) };
  if (!REAL.test(text)) return { value: text, isIrregular: !COMPLEX.test(text) };
  const value = Number(text.replace(/d/i, "e"));
  return Number.isSafeInteger(value) ? { value, isReal: true } : { value };
}

function continueCard(card: Card, line: string): Card | undefined {
  if (typeof card.value !== "string" || !card.value.endsWith("&") || isCommentary(card.keyword))
    return undefined;
  const { value, comment } = parseField(line.slice(8).replace(/^=/, "").trim());
  if (typeof value !== "string") return undefined;
  const comments = [card.comment, comment].filter(Boolean).join(" ");
  return {
    ...card,
    value: (card.value.slice(0, -1) + value).trimEnd(),
    ...(comments ? { comment: comments } : {}),
  };
}

function unescapeCard(card: Card): Card {
  const { keyword, value, comment } = card;
  return {
    ...card,
    keyword: unescapeText(keyword.replaceAll(/\\U[\dA-F]{4}/g, (escape) => escape.toLowerCase())),
    value: typeof value === "string" ? unescapeText(value) : value,
    ...(comment ? { comment: unescapeText(comment) } : {}),
  };
}
