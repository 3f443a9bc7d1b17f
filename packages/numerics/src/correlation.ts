import { InputError } from "#core";
import { ComplexScratch, fastLength, Fft, multiply, type ComplexArray } from "./fft.js";
import type { Grid } from "./grid.js";

/**
 * Which part of a correlation or convolution to return, as in SciPy: every overlap, the middle part with the
 * input's size, or only where the template lies wholly on the input.
 */
export type CorrelationMode = "full" | "same" | "valid";

/** Some elements along an axis. */
type Span = readonly [start: number, length: number];

/** A large grid is correlated in tiles, of this side or thrice the template's, which bounds the working memory. */
const TILE_SIDE = 512;

const scratch = { work: new ComplexScratch(), spectrum: new ComplexScratch() };
/** The last template to be transformed. */
let latest: { readonly template: Grid; readonly fft: Fft; readonly spectrum: ComplexArray } | undefined;

/** Correlates grids with one template by FFT. Its transform is reused for grids of one size that follow each other. */
export class Correlator {
  readonly #template: Grid<Float64Array>;

  /** Copies the template. */
  constructor({ width, height, pixels }: Grid) {
    if (width * height === 0)
      throw new InputError(`A template cannot be ${width} × ${height}; it needs an element.`);
    this.#template = {
      width,
      height,
      pixels: Float64Array.from(pixels, (value) => (Number.isFinite(value) ? value : 0)),
    };
  }

  /**
   * Values that are not finite count as 0. In the full result, element (x, y) has the template's last
   * element over the grid's (x, y).
   */
  correlate(grid: Grid, mode: CorrelationMode = "same"): Grid<Float64Array> {
    const template = this.#template;
    const [left, width] = span(mode, grid.width, template.width);
    const [bottom, height] = span(mode, grid.height, template.height);
    const result = { width, height, pixels: new Float64Array(width * height) };
    if (grid.width * grid.height === 0) return result;
    const tileWidth = tileSide(grid.width, template.width);
    // The template is real, so two tiles can share a transform as its two parts.
    const tileHeight = tileSide(Math.ceil(grid.height / 2), template.height);
    const [fullWidth, fullHeight] = [tileWidth + template.width - 1, tileHeight + template.height - 1];
    const { fft, spectrum } = transformOf(template, fastLength(fullWidth), fastLength(fullHeight));

    for (let y = 0; y < grid.height; y += 2 * tileHeight) {
      for (let x = 0; x < grid.width; x += tileWidth) {
        const work = scratch.work.zeros(fft.size);
        copyTile(grid, [x, tileWidth], [y, tileHeight], work.re, fft.stride);
        copyTile(grid, [x, tileWidth], [y + tileHeight, tileHeight], work.im, fft.stride);
        fft.forward(work, tileHeight);
        multiply(work, spectrum);
        fft.inverse(work, fullHeight);
        addTile(result, [x - left, fullWidth], [y - bottom, fullHeight], work.re, fft.stride);
        if (y + tileHeight < grid.height)
          addTile(result, [x - left, fullWidth], [y + tileHeight - bottom, fullHeight], work.im, fft.stride);
      }
    }
    return result;
  }
}

/** The side of the fewest equal tiles that cover an axis. */
function tileSide(length: number, templateLength: number): number {
  return Math.ceil(length / Math.ceil(length / Math.max(TILE_SIDE, 3 * templateLength)));
}

function transformOf(
  template: Grid<Float64Array>,
  width: number,
  height: number,
): NonNullable<typeof latest> {
  if (latest?.template === template && latest.fft.width === width && latest.fft.height === height)
    return latest;
  latest = undefined;
  const fft = new Fft(width, height);
  const spectrum = scratch.spectrum.zeros(fft.size);
  // Correlating is convolving with the template turned by half a circle.
  for (let y = 0, from = template.pixels.length - 1; y < template.height; y++) {
    for (let x = 0; x < template.width; x++)
      spectrum.re[y * fft.stride + x] = template.pixels[from--]! / (width * height);
  }
  fft.forward(spectrum, template.height);
  return (latest = { template, fft, spectrum });
}

/** Copies the finite values of a tile, as far as it lies on the grid. */
function copyTile(
  { width, height, pixels }: Grid,
  [left, columns]: Span,
  [bottom, rows]: Span,
  tile: Float64Array,
  stride: number,
): void {
  const count = Math.min(columns, width - left);
  for (let y = bottom; y < Math.min(bottom + rows, height); y++) {
    for (let from = y * width + left, to = (y - bottom) * stride, end = to + count; to < end; from++, to++) {
      const value = pixels[from]!;
      if (Number.isFinite(value)) tile[to] = value;
    }
  }
}

/** Adds a tile to a grid, as far as it lies on it. */
function addTile(
  { width, height, pixels }: Grid<Float64Array>,
  [left, columns]: Span,
  [bottom, rows]: Span,
  tile: Float64Array,
  stride: number,
): void {
  const [first, last] = [Math.max(left, 0), Math.min(left + columns, width)];
  for (let y = Math.max(bottom, 0); y < Math.min(bottom + rows, height); y++) {
    let from = (y - bottom) * stride + first - left;
    for (let to = y * width + first, end = y * width + last; to < end; to++) pixels[to]! += tile[from++]!;
  }
}

function span(mode: CorrelationMode, length: number, templateLength: number): Span {
  if (mode === "full") return [0, length + templateLength - 1];
  if (mode === "same") return [(templateLength - 1) >> 1, length];
  return [templateLength - 1, Math.max(length - templateLength + 1, 0)];
}

/** Convolves by FFT, with zeros beyond the grid. Values that are not finite count as 0. */
export function convolve(grid: Grid, kernel: Grid, mode: CorrelationMode = "same"): Grid<Float64Array> {
  const { width, height, pixels } = kernel;
  return new Correlator({ width, height, pixels: Float64Array.from(pixels).reverse() }).correlate(grid, mode);
}
