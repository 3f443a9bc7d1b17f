import { InputError } from "#core";
import { Image, type Header, type NumericValues, type Table } from "#image";
import { readRange } from "../files/byte-source.js";
import { productOf, typeOfBitpix } from "../numeric-types.js";
import { addToChecksum } from "./checksum.js";
import { uncompressedHeader } from "./compression/header.js";
import { tiledStore } from "./compression/tiles.js";
import { axesIn, padToBlock } from "./keywords.js";
import { plainStore, readBits, readPixels, readValues, type PixelStore } from "./pixels.js";
import { regionOf, type Section } from "./region.js";
import { scalingIn } from "./scaling.js";
import type { HduRecord } from "./scan.js";
import { readTableHdu } from "./tables/read.js";

/** What an HDU holds. A tile-compressed image is an `image`; random groups and private extensions are `other`. */
export type HduKind = "image" | "table" | "empty" | "other";

/** One header and its data. The data are read on demand, and the file is open only meanwhile. */
export interface Hdu {
  /** Its place in the file; the primary HDU is 0. */
  readonly index: number;
  /** The file and HDU, as messages name them. */
  readonly place: string;
  /** Its own cards. For a tile-compressed image, those of the image inside. */
  readonly header: Header;
  /** What it holds. */
  readonly kind: HduKind;
  /** `EXTNAME` in upper case, or "". */
  readonly name: string;
  /** `EXTVER`, or 1. */
  readonly version: number;
  /** The lengths of its axes, starting with `NAXIS1`. */
  readonly axes: readonly number[];
  /** Where its header starts in the file, in bytes. */
  readonly headerOffset: number;
  /** The size of its data as stored, in bytes, without padding. */
  readonly dataSize: number;
  /** An image, or a plane of a cube, with scaling applied and NaN for null pixels. */
  readImage(section?: Section): Promise<Image>;
  /** The values of all axes, `NAXIS1` fastest. They keep their type unless scaling or nulls make them doubles. */
  readArray(section?: Section): Promise<NumericValues>;
  /** An integer image as unsigned 32-bit flags. */
  readBits(section?: Section): Promise<Uint32Array>;
  /** An ASCII or binary table. */
  readTable(): Promise<Table>;
  /** Whether `CHECKSUM` matches the HDU's bytes; undefined if there is no such card. */
  verifyChecksum(): Promise<boolean | undefined>;
}

const CHECKSUM_CHUNK = 2 ** 22;

export function makeHdu(record: HduRecord): Hdu {
  const { index, place, headerOffset, dataSize } = record;
  const isTiled = record.header.get("ZIMAGE") === true && record.header.getString("XTENSION") === "BINTABLE";
  const header = isTiled ? uncompressedHeader(record.header) : record.header;
  const axes = isTiled ? axesIn(record.header, place, "Z") : record.axes;
  const kind = kindOf(header, axes, index);

  function expectKind(wanted: HduKind): void {
    if (kind !== wanted) throw new InputError(`${place} holds no ${wanted}. Choose another HDU.`);
  }
  function store(): PixelStore {
    expectKind("image");
    if (isTiled) return tiledStore(record, axes, scalingIn(header));
    return plainStore(record, typeOfBitpix(header.getNumber("BITPIX")!)!, scalingIn(header));
  }
  return {
    index,
    place,
    header,
    kind,
    name: header.getString("EXTNAME")?.toUpperCase() ?? "",
    version: header.getNumber("EXTVER") ?? 1,
    axes,
    headerOffset,
    dataSize,
    async readImage(section = {}) {
      const pixels = store();
      const region = regionOf(axes, section, place);
      const [width = 0, height = 1, ...others] = region.lengths;
      if (productOf(others) > 1) {
        throw new InputError(`${place} is a cube of ${axes.join(" × ")}. Choose a plane, or use readArray.`);
      }
      return new Image(width, height, await readPixels(pixels, region));
    },
    readArray: async (section = {}) => readValues(store(), regionOf(axes, section, place)),
    readBits: async (section = {}) => readBits(store(), regionOf(axes, section, place)),
    async readTable() {
      expectKind("table");
      return readTableHdu(record);
    },
    verifyChecksum: () => verifyChecksum(record),
  };
}

function kindOf(header: Header, axes: readonly number[], index: number): HduKind {
  const extension = index === 0 ? "IMAGE" : header.getString("XTENSION")?.toUpperCase();
  if (extension === "BINTABLE" || extension === "TABLE" || extension === "A3DTABLE") return "table";
  if (extension !== "IMAGE" && extension !== "IUEIMAGE") return "other";
  if (axes[0] === 0 && header.get("GROUPS") === true) return "other";
  return axes.length > 0 && productOf(axes) > 0 ? "image" : "empty";
}

async function verifyChecksum(record: HduRecord): Promise<boolean | undefined> {
  const { source, header, headerOffset, dataOffset, dataSize } = record;
  if (header.getString("CHECKSUM") === undefined) return undefined;
  const end = Math.min(dataOffset + padToBlock(dataSize), source.size);
  let sum = 0;
  for (let offset = headerOffset; offset < end; offset += CHECKSUM_CHUNK) {
    sum = addToChecksum(sum, await readRange(source, offset, Math.min(CHECKSUM_CHUNK, end - offset)));
  }
  return sum === 0xffffffff;
}
