import { InputError } from "#core";
import { Header, type Card, type Image, type NumericValues, type Table } from "#image";
import { writeChunks } from "../files/write-file.js";
import { copyInto, productOf, toStoredBytes, typeOf, typeOfBitpix } from "../numeric-types.js";
import { addToChecksum, checksumOfWords, encodeChecksum } from "./checksum.js";
import type { Allocate, EncodedData } from "./encoded-data.js";
import { formatHeader } from "./format-header.js";
import { isLayoutKeyword, mayRepeat, padToBlock } from "./keywords.js";
import { encodeBinaryTable } from "./tables/write.js";
import { encodeTiles } from "./write-tiles.js";

/** An array of any number of axes, to be written as an image HDU. */
export interface ArrayData {
  /** `NAXIS1` varies fastest. Their type decides `BITPIX`. */
  readonly values: NumericValues;
  /** The lengths of the axes, starting with `NAXIS1`. */
  readonly axes: readonly number[];
  /** Stores numbers in another type, which must be able to hold them. */
  readonly bitpix?: 8 | 16 | 32 | -32 | -64;
}

/** An HDU to write. */
export interface HduInit {
  /** Without data, the HDU is only a header. */
  readonly data?: Image | ArrayData | Table | undefined;
  /** Cards about storage, such as `BITPIX` and `BSCALE`, are replaced by true ones. */
  readonly header?: Header | undefined;
  /** `EXTNAME`. */
  readonly name?: string | undefined;
  /** `EXTVER`. */
  readonly version?: number | undefined;
  /**
   * Stores a plane of floats, or of 16 or 32-bit integers, in compressed tiles. Only for extensions.
   * @internal
   */
  readonly isTiled?: boolean | undefined;
  /**
   * Blank cards to end the header with, so that others can be added without moving the data.
   * @internal
   */
  readonly spareCards?: number | undefined;
}

const CHUNK_BYTES = 2 ** 20;
const CHECKSUM_PLACEHOLDER = "0".repeat(16);

/**
 * The bytes of a FITS file, with checksums, made a chunk at a time as they are asked for.
 * An empty primary HDU is put first if the first one given is a table or has a `name`.
 */
export function encodeFits(hdus: readonly HduInit[]): Iterable<Uint8Array> {
  const chunks = {
    [Symbol.iterator]: () => fitsChunks(hdus, (bytes) => new ArrayBuffer(bytes)),
    // For a repository, which keeps no chunk. Fresh memory for each would keep the garbage collector busy.
    reusingMemory: () => fitsChunks(hdus, reusedMemory()),
  };
  return chunks;
}

/** Writes what {@link encodeFits} gives, atomically. A path that ends in `.gz` is compressed. */
export async function writeFits(path: string, hdus: readonly HduInit[]): Promise<void> {
  await writeChunks(path, fitsChunks(hdus, reusedMemory()));
}

function reusedMemory(): Allocate {
  let memory = new ArrayBuffer(0);
  return (bytes) => (memory.byteLength >= bytes ? memory : (memory = new ArrayBuffer(bytes)));
}

function* fitsChunks(hdus: readonly HduInit[], allocate: Allocate): Generator<Uint8Array> {
  const [first] = hdus;
  const needsPrimary = !first || first.name !== undefined || (first.data && "columns" in first.data);
  const scratch = reusedMemory();
  for (const [index, hdu] of (needsPrimary ? [{}, ...hdus] : hdus).entries()) {
    const data = encodeData(hdu);
    yield headerBytes(hdu, data, index === 0, data.sum ?? sumOf(data.chunks(scratch)));
    let size = 0;
    for (const chunk of data.chunks(allocate)) {
      size += chunk.length;
      yield chunk;
    }
    if (size < padToBlock(size)) yield new Uint8Array(padToBlock(size) - size);
  }
}

function sumOf(chunks: Iterable<Uint8Array>): number {
  let sum = 0;
  for (const chunk of chunks) sum = addToChecksum(sum, chunk);
  return sum;
}

function encodeData({ data, isTiled }: HduInit): EncodedData {
  if (!data) return encodeArray({ values: new Uint8Array(), axes: [] });
  if ("columns" in data) return encodeBinaryTable(data);
  const array = "pixels" in data ? { values: data.pixels, axes: [data.width, data.height] } : data;
  return encodeArray(array, isTiled);
}

function encodeArray({ values, axes, bitpix }: ArrayData, isTiled = false): EncodedData {
  const isShape = axes.every((length) => Number.isInteger(length) && length >= 0);
  if (!isShape || values.length !== (axes.length > 0 ? productOf(axes) : 0)) {
    throw new InputError(`An array with axes [${axes.join(", ")}] cannot hold ${values.length} values.`);
  }
  const type = bitpix && typeOf(values).bitpix !== 64 ? typeOfBitpix(bitpix)! : typeOf(values);
  if (isTiled) return encodeTiles({ width: axes[0]!, height: axes[1]!, values, type });
  const width = type.Array.BYTES_PER_ELEMENT;
  return {
    extension: "IMAGE",
    bitpix: type.bitpix,
    axes,
    heapSize: 0,
    sum: type === typeOf(values) && width >= 4 && !type.zero ? checksumOfWords(values) : undefined,
    cards: type.zero ? new Header({ BSCALE: 1, BZERO: type.zero }).cards : [],
    *chunks(allocate) {
      for (let start = 0; start < values.length; start += CHUNK_BYTES / width) {
        const part = values.subarray(start, start + CHUNK_BYTES / width);
        const copy = new type.Array(allocate(part.length * width), 0, part.length);
        copyInto(copy, part);
        yield toStoredBytes(copy);
      }
    },
  };
}

function headerBytes(hdu: HduInit, data: EncodedData, isPrimary: boolean, dataSum: number): Buffer {
  const header = new Header(isPrimary ? { SIMPLE: true } : { XTENSION: data.extension });
  header.set("BITPIX", data.bitpix).set("NAXIS", data.axes.length);
  data.axes.forEach((length, axis) => header.set(`NAXIS${axis + 1}`, length));
  if (isPrimary) header.set("EXTEND", true);
  else header.set("PCOUNT", data.heapSize).set("GCOUNT", 1);
  for (const card of data.cards) header.append(card);
  if (hdu.name !== undefined) header.set("EXTNAME", hdu.name);
  if (hdu.version !== undefined) header.set("EXTVER", hdu.version);

  const given = (hdu.header?.cards ?? []).filter(({ keyword }) => !isLayoutKeyword(keyword));
  // The standard wants WCSAXES before every other WCS card.
  const rank = ({ keyword }: Card): number => (/^WCSAXES[A-Z]?$/.test(keyword) ? 0 : 1);
  for (const card of given.toSorted((a, b) => rank(a) - rank(b))) {
    if (mayRepeat(card.keyword) || !header.has(card.keyword)) header.append(card);
  }
  header
    .set("CHECKSUM", CHECKSUM_PLACEHOLDER, "HDU checksum")
    .set("DATASUM", String(dataSum), "Data checksum");

  const spare = Array.from({ length: hdu.spareCards ?? 0 }, (): Card => ({ keyword: "", value: "" }));
  const bytes = formatHeader([...header.cards, ...spare], data.extension === "BINTABLE" && !hdu.isTiled);
  const position = bytes.lastIndexOf(`CHECKSUM= '${CHECKSUM_PLACEHOLDER}`) + "CHECKSUM= '".length;
  bytes.write(encodeChecksum(addToChecksum(dataSum, bytes)), position, "latin1");
  return bytes;
}
