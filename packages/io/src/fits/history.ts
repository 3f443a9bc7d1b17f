import { addToChecksum, encodeChecksum } from "./checksum.js";
import { escapeText } from "./escapes.js";
import { CARD_BYTES, padToBlock } from "./keywords.js";

const CHECKSUM_START = "CHECKSUM= '";

/** The primary header's cards before `END`; undefined until all of its blocks are there. */
function cardsIn(bytes: Buffer): string[] | undefined {
  if (bytes.toString("latin1", 0, 9) !== "SIMPLE  =") return undefined;
  const cards: string[] = [];
  for (let at = 0; padToBlock(at + CARD_BYTES) <= bytes.length; at += CARD_BYTES) {
    const card = bytes.toString("latin1", at, at + CARD_BYTES);
    if (card.startsWith("END     ")) return cards;
    cards.push(card);
  }
  return undefined;
}

const sizeOf = (cards: readonly string[]): number => padToBlock((cards.length + 1) * CARD_BYTES);

function headerWith(cards: readonly string[], lines: readonly string[]): Buffer {
  const history = lines
    .flatMap((line) => escapeText(line).match(/.{1,72}/g) ?? [])
    .map((part) => `HISTORY ${part}`);
  // They take the place of any blank cards at the end.
  const filled = [...cards.slice(0, cards.findLastIndex((card) => card.trim() !== "") + 1), ...history];
  const text = [...filled, ...cards.slice(filled.length).map(() => ""), "END"]
    .map((card) => card.padEnd(CARD_BYTES))
    .join("");
  const bytes = Buffer.from(text.padEnd(padToBlock(text.length)), "latin1");
  const index = cards.findIndex((card) => card.startsWith(CHECKSUM_START));
  if (index < 0) return bytes;
  const dataSum = cards.map((card) => /^DATASUM = '\s*(\d+)/.exec(card)?.[1]).find(Boolean) ?? 0;
  const position = index * CARD_BYTES + CHECKSUM_START.length;
  bytes.write("0".repeat(16), position, "latin1");
  bytes.write(encodeChecksum(addToChecksum(Number(dataSum), bytes)), position, "latin1");
  return bytes;
}

/**
 * What to write over the `start` of a FITS file to add `HISTORY` cards; undefined if its header has no room for them.
 * @internal
 */
export function historyInPlace(start: Buffer, lines: readonly string[]): Buffer | undefined {
  const cards = cardsIn(start);
  if (!cards) return undefined;
  const header = headerWith(cards, lines);
  return header.length === sizeOf(cards) ? header : undefined;
}

/**
 * A FITS file with `HISTORY` cards added to its primary header, whose checksum stays true. Anything else passes as it is.
 * @internal
 */
export async function* withHistory(
  file: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  lines: readonly string[],
): AsyncGenerator<Uint8Array> {
  let head: Buffer | undefined = Buffer.alloc(0);
  for await (const piece of file) {
    if (!head) {
      yield piece;
      continue;
    }
    head = Buffer.concat([head, piece]);
    const cards = cardsIn(head);
    if (!cards) continue;
    yield headerWith(cards, lines);
    yield head.subarray(sizeOf(cards));
    head = undefined;
  }
  if (head) yield head;
}
