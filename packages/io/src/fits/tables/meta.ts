import { decodeJson, encodeJson } from "#core";
import type { Card, Header, TableMeta } from "#image";
import { needsEscapes } from "../escapes.js";
import { contentCards, isCommentary, isLayoutKeyword } from "../keywords.js";

/** Holds, as JSON, the entries that a card cannot give back exactly. */
const EXACT_META = "SKYMETA";
const MAX_KEYWORD_LENGTH = 40;

/** Each single value gets a card, for other programs to see. */
export function metaToCards(meta: TableMeta): Card[] {
  const cards = new Map<string, Card>();
  const inexact: [string, unknown][] = [];
  const uses = new Map<string, number>();
  for (const key of Object.keys(meta)) uses.set(key.toUpperCase(), (uses.get(key.toUpperCase()) ?? 0) + 1);
  for (const [key, value] of Object.entries(meta)) {
    const keyword = key.toUpperCase();
    const fits =
      /^[\w-]+$/.test(key) &&
      key.length <= MAX_KEYWORD_LENGTH &&
      !(
        isLayoutKeyword(keyword) ||
        isCommentary(keyword) ||
        /^(SKYMETA|EXTVER|INHERIT|HIERARCH)$/.test(keyword)
      ) &&
      !cards.has(keyword);
    const isSimple =
      typeof value === "string" ? !needsEscapes(value) : typeof value === "boolean" || Number.isFinite(value);
    if (fits && isSimple) cards.set(keyword, { keyword, value: value as string | number | boolean });
    const isExact = fits && isSimple && key === keyword && keyword !== "EXTNAME" && uses.get(keyword) === 1;
    if (!isExact) inexact.push([key, value]);
  }
  if (inexact.length === 0) return [...cards.values()];
  const json = JSON.stringify(encodeJson(Object.fromEntries(inexact)));
  return [...cards.values(), { keyword: EXACT_META, value: json }];
}

export function metaFromHeader(header: Header): TableMeta {
  const json = header.getString(EXACT_META);
  const exact = Object.entries(json === undefined ? {} : (decodeJson(JSON.parse(json)) as TableMeta));
  const mirrors = new Set(exact.map(([key]) => key.toUpperCase()));
  const cards = contentCards(header).cards.filter(
    (card) =>
      !isCommentary(card.keyword) &&
      card.keyword !== EXACT_META &&
      header.card(card.keyword) === card &&
      !mirrors.has(card.keyword),
  );
  return Object.fromEntries([
    ...cards.map(({ keyword, value }) => [keyword, value ?? null] as const),
    ...exact,
  ]);
}
