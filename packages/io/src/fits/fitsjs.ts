import { createRequire } from "node:module";
import { InputError, messageOf } from "#core";
import type { Header, HeaderValue } from "#image";
import { openSource } from "../files/byte-source.js";
import { formatHeader } from "./format-header.js";
import { makeHdu, type Hdu } from "./hdu.js";
import { isCommentary } from "./keywords.js";
import { parseHeader } from "./parse-header.js";
import { readFits } from "./read.js";
import { scanHdus, type HduRecord } from "./scan.js";
import { layoutOf } from "./tables/layout.js";
import { encodeFits, type HduInit } from "./write.js";

/** What skytask uses of fitsjs's `Header`. */
export interface FitsjsHeader {
  /** The text from which it was parsed. */
  readonly block: string;
  /** By keyword. */
  readonly cards: Readonly<Record<string, unknown>>;
  /** A card's value, or null. */
  get(keyword: string): unknown;
  /** Sets a card. */
  set(keyword: string, value: unknown, comment?: string): unknown;
}

/** What skytask uses of fitsjs's `Image`, `Table`, `BinaryTable` and `CompressedImage`. */
export interface FitsjsData {
  /** The stored bytes, if they were read from memory or a URL. */
  readonly buffer?: ArrayBuffer;
  /** The stored bytes, if they were read from a file. */
  readonly blob?: Blob;
  /** Of an image: calls back with one plane. */
  getFrame?(frame: number, callback: (pixels: ArrayLike<number>) => void): void;
  /** Of a table: calls back with `count` rows. */
  getRows?(first: number, count: number, callback: (rows: Record<string, unknown>[]) => void): unknown;
}

/** An `HDU` of the fitsjs library. */
export interface FitsjsHdu {
  /** Its cards. */
  readonly header: FitsjsHeader;
  /** Absent if it has none. */
  readonly data?: FitsjsData | null | undefined;
}

type DataClass = new (header: FitsjsHeader, buffer: ArrayBuffer) => FitsjsData;
interface Fitsjs {
  readonly Header: new (block: string) => FitsjsHeader;
  readonly HDU: new (header: FitsjsHeader, data?: FitsjsData) => FitsjsHdu;
  readonly Image: DataClass;
  readonly BinaryTable: DataClass;
}

const fitsjs = (): Fitsjs =>
  (createRequire(import.meta.url)("fitsjs") as { astro: { FITS: Fitsjs } }).astro.FITS;

/**
 * An HDU as fitsjs objects, uncompressed. Cards that fitsjs would misread are corrected, and
 * `getFrame` works without a browser.
 */
export async function toFitsjs(hdu: Hdu | HduInit): Promise<FitsjsHdu> {
  const bytes = Buffer.concat([...encodeFits(["kind" in hdu ? await contentOf(hdu) : hdu])]);
  const record = (await scanHdus(await openSource({ bytes }))).at(-1)!;
  const ours = makeHdu(record);
  const { Header, HDU, Image, BinaryTable } = fitsjs();
  let header: FitsjsHeader;
  try {
    header = new Header(bytes.toString("latin1", record.headerOffset, record.dataOffset));
  } catch (error) {
    throw new InputError(`fitsjs cannot hold this HDU: ${messageOf(error)}.`, { cause: error });
  }
  for (const { keyword, value, comment } of record.header.cards) {
    const isMisread = typeof value !== "boolean" && header.get(keyword) !== value;
    if (isCommentary(keyword) || value === undefined || (!isMisread && header.get(keyword) !== null))
      continue;
    header.set(keyword, typeof value === "boolean" ? (value ? "T" : "F") : value, comment);
  }
  const data = new Uint8Array(bytes.subarray(record.dataOffset, record.dataOffset + record.dataSize));
  if (ours.kind === "table")
    return new HDU(header, new BinaryTable(header, padTextWithSpaces(record, data).buffer));
  if (ours.kind !== "image") return new HDU(header);

  const image = new Image(header, data.buffer);
  // fitsjs decodes in a web worker, and misreads doubles and unsigned integers.
  image.getFrame = (frame, callback) =>
    void ours.readImage({ plane: frame || 0 }).then(({ pixels }) => callback(pixels));
  return new HDU(header, image);
}

async function contentOf(hdu: Hdu): Promise<HduInit> {
  const { kind, header, axes } = hdu;
  if (kind === "other")
    throw new InputError(`${hdu.place} is neither an image nor a table, so fitsjs cannot hold it.`);
  if (kind === "empty") return { header };
  return { header, data: kind === "table" ? await hdu.readTable() : { values: await hdu.readArray(), axes } };
}

/** fitsjs trims spaces from text, but not the zeros that end it. */
function padTextWithSpaces(record: HduRecord, data: Uint8Array<ArrayBuffer>): Uint8Array<ArrayBuffer> {
  const { fields, rowBytes, rowCount } = layoutOf(record);
  for (const { offset, width } of fields.filter(({ code }) => code === "A")) {
    for (let row = 0; row < rowCount; row++) {
      for (let at = row * rowBytes + offset, end = at + width; at < end; at++) data[at] ||= 0x20;
    }
  }
  return data;
}

/** A fitsjs HDU, read afresh from its stored bytes, with any cards that have been set on it since. */
export async function fromFitsjs({ header, data }: FitsjsHdu): Promise<Hdu> {
  const stored = data?.blob ? await data.blob.arrayBuffer() : (data?.buffer ?? new ArrayBuffer(0));
  const cards = cardsOf(header);
  const primary = cards.has("SIMPLE") ? [] : encodeFits([]);
  const bytes = Buffer.concat([
    ...primary,
    formatHeader(cards.cards, cards.has("TFIELDS")),
    new Uint8Array(stored),
  ]);
  return (await readFits({ bytes, name: "The fitsjs HDU" })).at(-1)!;
}

function cardsOf(given: FitsjsHeader): Header {
  const lines: string[] = given.block.match(/.{80}/gs) ?? [];
  const end = lines.findIndex((line) => line.startsWith("END "));
  const header = parseHeader(end < 0 ? lines : lines.slice(0, end)).header.filter(
    ({ keyword }) => !/^(UESCAPE|LONGSTRN|CHECKSUM)$/.test(keyword),
  );
  const unedited = new (fitsjs().Header)(given.block);
  for (const keyword of Object.keys(given.cards).filter((key) => !isCommentary(key))) {
    const value = given.get(keyword) as HeaderValue | null;
    if (Object.is(value, unedited.get(keyword))) continue;
    const isLogical = (value === "T" || value === "F") && typeof header.get(keyword) !== "string";
    header.set(keyword, isLogical ? value === "T" : (value ?? undefined));
  }
  return header;
}
