import { groupBy } from "#core";
import type { NumericValues, Pixels } from "#image";
import { copyBytes } from "#kernels";
import { FileFormatError, damageError } from "../../errors.js";
import { readRange } from "../../files/byte-source.js";
import { checkLimit } from "../../limits.js";
import { copyInto, isAllZero, productOf, typeOfBitpix, type NumericType } from "../../numeric-types.js";
import { countIn } from "../keywords.js";
import type { PixelStore } from "../pixels.js";
import { offsetIn, pointsOf, runsBetween, wholeOf, type Region } from "../region.js";
import type { Scaling } from "../scaling.js";
import type { HduRecord } from "../scan.js";
import { readNumbers } from "../tables/binary.js";
import { heapSpan, layoutOf, type Field, type TableLayout } from "../tables/layout.js";
import { codecOf, gzipCodec, rawCodec, type Codec } from "./codecs.js";
import { DEFAULT_BLANK, dequantize, type Quantization } from "./quantization.js";
import { decodeSmallRiceTiles, type CodedTile } from "./rice-batches.js";

interface Tile extends Region {
  /** Where its coded bytes lie in the HDU's data. */
  readonly span: { readonly start: number; readonly end: number };
  readonly codec: Codec;
  readonly quantization: Quantization | undefined;
}

interface LoadedTile extends CodedTile {
  readonly tile: Tile;
}

const CHUNK_BYTES = 2 ** 21;

const damaged = ({ place }: HduRecord, problem: string): FileFormatError =>
  new FileFormatError(`${place} is a damaged compressed image: ${problem}. Copy or download it again.`);

/** A tile-compressed image. Only the tiles under a region are read and decoded. */
export function tiledStore(record: HduRecord, axes: readonly number[], scaling: Scaling): PixelStore {
  const { header, place } = record;
  const type = typeOfBitpix(header.getNumber("ZBITPIX") ?? NaN);
  if (!type) throw damaged(record, "ZBITPIX is not a pixel type");

  const read: PixelStore["read"] = async (region, allocate) => {
    const tiles = await tilesUnder(record, axes, region);
    const target = allocate();
    const put = ({ tile }: LoadedTile, values: NumericValues): void => {
      // Masks are mostly zero, and memory that is never written costs nothing.
      if (isAllZero(values)) return;
      for (const { from, to, length } of runsBetween(tile, region)) {
        const run = values.subarray(from, from + length);
        if (run.constructor === target.constructor) copyBytes(run, target.subarray(to));
        else copyInto(target, run, to);
      }
    };
    await forEachChunk(record, tiles, (chunk) => {
      try {
        decodeAll(chunk, type, put);
      } catch (error) {
        throw damageError(place, error);
      }
    });
    return target;
  };
  return { place, type, scaling, read };
}

function decodeAll(
  chunk: readonly LoadedTile[],
  type: NumericType,
  take: (loaded: LoadedTile, values: NumericValues) => void,
): void {
  let floats = new type.Array(0);
  // The tiles of one codec are either all quantized or none is.
  for (const [codec, group] of groupBy(chunk, ({ tile }) => tile.codec)) {
    const floatBytes = group[0]!.quantization ? type.Array.BYTES_PER_ELEMENT : 0;
    for (const loaded of codec.rice ? decodeSmallRiceTiles(group, codec.rice, floatBytes, take) : group) {
      const values = codec.decode(loaded.bytes, loaded.pixelCount);
      if (loaded.quantization) {
        if (floats.length !== values.length) floats = new type.Array(values.length);
        dequantize(asIntegers(values), floats as Pixels, loaded.quantization);
      }
      take(loaded, loaded.quantization ? floats : values);
    }
  }
}

/** Gives `take` the tiles with their coded bytes, which pass through one buffer in the order of the file. */
function forEachChunk(
  { source, dataOffset }: HduRecord,
  tiles: readonly Tile[],
  take: (chunk: readonly LoadedTile[]) => void,
): Promise<void> {
  const last = tiles.reduce((end, { span }) => Math.max(end, span.end), 0);
  const largest = tiles.reduce((size, { span }) => Math.max(size, span.end - span.start), 0);
  checkLimit(source.name, largest, "bytes in memory");
  const buffer = Buffer.alloc(Math.min(Math.max(largest, CHUNK_BYTES), last));
  return source.use(async (fill) => {
    let [start, end] = [0, 0];
    const chunk: LoadedTile[] = [];
    for (const tile of tiles.toSorted((a, b) => a.span.start - b.span.start)) {
      if (tile.span.end > end) {
        take(chunk.splice(0));
        [start, end] = [tile.span.start, Math.min(tile.span.start + buffer.length, last)];
        await fill(buffer.subarray(0, end - start), dataOffset + start);
      }
      const bytes = buffer.subarray(tile.span.start - start, tile.span.end - start);
      chunk.push({ tile, bytes, pixelCount: productOf(tile.lengths), quantization: tile.quantization });
    }
    take(chunk);
  });
}

function asIntegers(values: NumericValues): Int32Array {
  return values instanceof Int32Array ? values : Int32Array.from(values as ArrayLike<number>);
}

async function tilesUnder(record: HduRecord, axes: readonly number[], region: Region): Promise<Tile[]> {
  const { header, place } = record;
  const layout = layoutOf(record);
  const sides = axes.map((length, axis) =>
    countIn(header, `ZTILE${axis + 1}`, place, axis === 0 ? length : 1),
  );
  const grid = wholeOf(axes.map((length, axis) => Math.ceil(length / sides[axis]!)));
  if (productOf(grid.lengths) !== layout.rowCount) {
    throw damaged(
      record,
      `its size calls for ${productOf(grid.lengths)} tiles, but it has ${layout.rowCount}`,
    );
  }
  const describe = await tileTable(record, layout);
  const first = region.start.map((start, axis) => Math.floor(start / sides[axis]!));
  const counts = first.map(
    (index, axis) => Math.ceil((region.start[axis]! + region.lengths[axis]!) / sides[axis]!) - index,
  );
  return Array.from(pointsOf({ start: first, lengths: counts }), (point) => {
    const start = point.map((index, axis) => index * sides[axis]!);
    const lengths = start.map((corner, axis) => Math.min(sides[axis]!, axes[axis]! - corner));
    const { span, codec, quantization } = describe(offsetIn(grid, point));
    checkLimit(place, productOf(lengths), "pixels in one read");
    if (productOf(lengths) > (span.end - span.start) * codec.maxPixelsPerByte) {
      throw damaged(record, "its header claims more pixels than its tiles can hold");
    }
    return { start, lengths, span, codec, quantization };
  });
}

/** Reads the table's rows, and gives a function that describes the tile in each. */
async function tileTable(
  record: HduRecord,
  layout: TableLayout,
): Promise<(row: number) => Omit<Tile, keyof Region>> {
  const { source, header, place } = record;
  const rows = await readRange(source, record.dataOffset, layout.rowBytes * layout.rowCount);
  const fieldNamed = (name: string): Field | undefined =>
    layout.fields.find(
      ({ number, width }) => width > 0 && header.getString(`TTYPE${number}`)?.toUpperCase() === name,
    );
  /** These stand in a column, or in a card if every tile has the same. */
  const parameter = (name: string): ((row: number) => number | undefined) => {
    const field = fieldNamed(name);
    const values = field && !field.pointerBytes ? readNumbers(record, layout, field, rows) : undefined;
    const constant = header.getNumber(name);
    return (row) => values?.[row] ?? constant;
  };
  if (fieldNamed("NULL_PIXEL_MASK")) {
    throw new FileFormatError(
      `${place} marks its null pixels with a compressed mask, which is not supported.`,
    );
  }
  const [scale, zero, blank] = [parameter("ZSCALE"), parameter("ZZERO"), parameter("ZBLANK")];
  const method = header.getString("ZQUANTIZ")?.toUpperCase() ?? "NO_DITHER";
  const isFloat = header.getNumber("ZBITPIX")! < 0;
  const isQuantized = isFloat && method !== "NONE" && scale(0) !== undefined;
  if (isQuantized && !/^(NO_DITHER|SUBTRACTIVE_DITHER_[12])$/.test(method))
    throw damaged(record, `ZQUANTIZ is ${method}`);
  const firstSeed = method === "NO_DITHER" ? undefined : (countIn(header, "ZDITHER0", place, 1) || 1) - 1;

  // A tile that could not be quantized is kept whole in one of the last two columns.
  const main = codecOf(header, isFloat && !isQuantized, place);
  const stores = [
    { field: fieldNamed("COMPRESSED_DATA"), codec: main },
    { field: fieldNamed("GZIP_COMPRESSED_DATA"), codec: gzipCodec(isFloat) },
    { field: fieldNamed("UNCOMPRESSED_DATA"), codec: rawCodec(isFloat) },
  ];
  if (!stores.some(({ field }) => field?.pointerBytes))
    throw damaged(record, "it has no COMPRESSED_DATA column");
  return (row) => {
    for (const { field, codec } of stores) {
      const span = field?.pointerBytes ? heapSpan(record, layout, field, rows, row) : undefined;
      if (!span?.count) continue;
      if (!isQuantized || codec !== main) return { span, codec, quantization: undefined };
      const quantization = {
        scale: scale(row)!,
        zero: zero(row) ?? 0,
        blank: blank(row) ?? DEFAULT_BLANK,
        seed: firstSeed === undefined ? undefined : firstSeed + row,
        keepsZeros: method === "SUBTRACTIVE_DITHER_2",
      };
      return { span, codec, quantization };
    }
    throw damaged(record, `tile ${row + 1} is empty`);
  };
}
