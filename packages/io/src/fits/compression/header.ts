import { Header } from "#image";

const OF_THE_TABLE =
  /^(XTENSION|BITPIX|NAXIS\d*|[PG]COUNT|CHECKSUM|DATASUM|TFIELDS|THEAP|T(TYPE|FORM|UNIT|SCAL|ZERO)\d+|Z(IMAGE|CMPTYPE|BITPIX|NAXIS\d*|TILE\d+|NAME\d+|VAL\d+|MASKCMP|QUANTIZ|DITHER0|SIMPLE|TENSION|EXTEND|BLOCKED|[PG]COUNT|HECKSUM|DATASUM|BLANK|SCALE|ZERO))$/;

/** The header of the image that a tile-compressed table holds. */
export function uncompressedHeader(stored: Header): Header {
  const header = new Header({ XTENSION: "IMAGE", BITPIX: stored.get("ZBITPIX") });
  for (const card of stored.cards) {
    if (/^ZNAXIS\d*$/.test(card.keyword)) header.append({ ...card, keyword: card.keyword.slice(1) });
  }
  header.set("PCOUNT", 0).set("GCOUNT", 1);
  for (const card of stored.cards) {
    const isPlaceholder = card.keyword === "EXTNAME" && card.value === "COMPRESSED_IMAGE";
    if (!OF_THE_TABLE.test(card.keyword) && !isPlaceholder) header.append(card);
  }
  const isInteger = (stored.getNumber("ZBITPIX") ?? 0) > 0;
  if (isInteger && stored.has("ZBLANK") && !header.has("BLANK")) header.set("BLANK", stored.get("ZBLANK"));
  return header;
}
