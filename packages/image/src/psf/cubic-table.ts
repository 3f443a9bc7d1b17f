import { isLent, kernels, Scratch } from "#kernels";
import { cubicWeights } from "#numerics";
import type { Box, Point, Size } from "../geometry.js";
import type { Pixels } from "../image.js";

/** Zeros around the samples, so that the four cubic taps need no bounds checks. */
export const PADDING = 3;

const taps = new Float64Array(4);
const weights = new Scratch(Float64Array);
const stagedSamples = new Scratch(Float64Array);
const rendered = { single: new Scratch(Float32Array), double: new Scratch(Float64Array) };
/** The table that was last copied into the kernels' memory, and where to. */
let staged: { readonly original: CubicTable; readonly address: number } | undefined;

/** A source's samples, `step` to a pixel, with the source at their middle and {@link PADDING} around them. */
export interface CubicTable extends Size {
  readonly pixels: Pixels;
}

export function padded(
  { width, height, pixels }: CubicTable,
  scale: number,
  Values: new (length: number) => Pixels = Float64Array,
): CubicTable {
  const stride = width + 2 * PADDING;
  const table = new Values(stride * (height + 2 * PADDING));
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++)
      table[(y + PADDING) * stride + x + PADDING] = pixels[y * width + x]! * scale;
  }
  return { width: stride, height: height + 2 * PADDING, pixels: table };
}

export function sumOf(values: Pixels): number {
  let sum = 0;
  for (let i = 0; i < values.length; i++) sum += values[i]!;
  return sum;
}

/** The samples, in each direction, that the pixels of `box` read. */
export function samplesUnder({ width, height }: Size, step: number, position: Point, box: Box): Box {
  return {
    x0: Math.floor((box.x0 - position.x) * step + (width - 1) / 2) - 1,
    y0: Math.floor((box.y0 - position.y) * step + (height - 1) / 2) - 1,
    width: (box.width - 1) * step + 4,
    height: (box.height - 1) * step + 4,
  };
}

/** Where the kernels find a table that never changes. */
export function addressOf(table: CubicTable): number {
  if (staged?.original === table) return staged.address;
  staged = undefined;
  const copy = stagedSamples.reserve(table.pixels.length);
  copy.set(table.pixels);
  staged = { original: table, address: copy.byteOffset };
  return copy.byteOffset;
}

/** Writes the values on `box` of a source at `position`, by cubic convolution of the doubles at `address`. */
export function renderTable(
  address: number,
  { width, height }: Size,
  step: number,
  position: Point,
  box: Box,
  out: Pixels,
): void {
  // Pixels are a whole number of samples apart, so they all share one set of weights.
  const u = (box.x0 - position.x) * step + (width - 1) / 2;
  const v = (box.y0 - position.y) * step + (height - 1) / 2;
  const left = Math.floor(u) - 1;
  const top = Math.floor(v) - 1;
  const firstColumn = Math.max(Math.ceil(-left / step), 0);
  const firstRow = Math.max(Math.ceil(-top / step), 0);
  const columns = Math.min(Math.floor((width - 4 - left) / step) + 1, box.width) - firstColumn;
  const rows = Math.min(Math.floor((height - 4 - top) / step) + 1, box.height) - firstRow;
  const isWhole = columns === box.width && rows === box.height;
  if (!isWhole) out.fill(0, 0, box.width * box.height);
  if (!(columns > 0 && rows > 0)) return;

  const both = weights.reserve(8);
  cubicWeights(u - left - 1, both);
  cubicWeights(v - top - 1, taps);
  for (let k = 0; k < 4; k++) both[4 + k] = taps[k]!;
  const isDouble = !(out instanceof Float32Array);
  const isInPlace = isWhole && out.length >= columns * rows && isLent(out);
  const values = isInPlace ? out : (isDouble ? rendered.double : rendered.single).reserve(columns * rows);
  const first = address + 8 * ((top + firstRow * step) * width + left + firstColumn * step);
  kernels().interpolateTable(
    values.byteOffset,
    Number(isDouble),
    columns,
    rows,
    first,
    width,
    step,
    both.byteOffset,
  );
  if (isInPlace) return;
  if (isWhole) return out.set(values.subarray(0, columns * rows));
  for (let row = 0; row < rows; row++)
    out.set(values.subarray(row * columns, (row + 1) * columns), (firstRow + row) * box.width + firstColumn);
}
