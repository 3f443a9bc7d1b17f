import { InputError } from "#core";
import { complexArray, fastLength, Fft, type ComplexArray } from "./fft.js";
import type { Grid } from "./grid.js";

/**
 * Which part of a correlation or convolution to return, as in SciPy: every overlap, the middle part with the
 * input's size, or only where the template lies wholly on the input.
 */
export type CorrelationMode = "full" | "same" | "valid";

interface Plan {
  readonly rows: Fft;
  readonly columns: Fft;
  readonly spectrum: ComplexArray;
  readonly work: ComplexArray;
}

/** Correlates grids with one template by FFT. The template's transform is kept while their size stays the same. */
export class Correlator {
  readonly #template: Grid<Float64Array>;
  #plan: Plan | undefined;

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
    // The template is real, so the grid's lower and upper halves can share a transform as its two parts.
    const half = Math.ceil(grid.height / 2);
    const fullRows = half + template.height - 1;
    const { rows, columns, spectrum, work } = this.#planFor(grid.width + template.width - 1, fullRows);
    const { re, im } = work;
    const stride = rows.length;
    re.fill(0);
    im.fill(0);
    for (let y = 0; y < grid.height; y++) {
      const target = y < half ? re : im;
      for (let x = 0, to = (y % half) * stride; x < grid.width; x++) {
        const value = grid.pixels[y * grid.width + x]!;
        if (Number.isFinite(value)) target[to + x] = value;
      }
    }
    rows.transform(work, half, stride, 1);
    columns.transform(work, stride, 1, stride);
    multiply(work, spectrum);
    const [left, width] = span(mode, grid.width, template.width);
    const [bottom, height] = span(mode, grid.height, template.height);
    columns.transform({ re: im, im: re }, stride, 1, stride);
    rows.transform({ re: im, im: re }, fullRows, stride, 1);

    const pixels = new Float64Array(width * height);
    for (let y = 0; y < height; y++) {
      const row = bottom + y;
      if (row < fullRows)
        pixels.set(re.subarray(row * stride + left, row * stride + left + width), y * width);
      if (row < half) continue;
      for (let x = 0, from = (row - half) * stride + left; x < width; x++)
        pixels[y * width + x]! += im[from + x]!;
    }
    return { width, height, pixels };
  }

  #planFor(minimumWidth: number, minimumHeight: number): Plan {
    const width = fastLength(Math.max(minimumWidth, this.#template.width));
    const height = fastLength(Math.max(minimumHeight, this.#template.height));
    if (this.#plan?.rows.length === width && this.#plan.columns.length === height) return this.#plan;
    const [rows, columns] = [new Fft(width), new Fft(height)];
    const template = this.#template;
    const spectrum = complexArray(width * height);
    // Correlating is convolving with the template turned by half a circle.
    template.pixels.toReversed().forEach((value, i) => {
      spectrum.re[Math.floor(i / template.width) * width + (i % template.width)] = value / (width * height);
    });
    rows.transform(spectrum, template.height, width, 1);
    columns.transform(spectrum, width, 1, width);
    return (this.#plan = { rows, columns, spectrum, work: complexArray(width * height) });
  }
}

function multiply({ re, im }: ComplexArray, factor: ComplexArray): void {
  for (let i = 0; i < re.length; i++) {
    const real = re[i]!;
    re[i] = real * factor.re[i]! - im[i]! * factor.im[i]!;
    im[i] = real * factor.im[i]! + im[i]! * factor.re[i]!;
  }
}

function span(
  mode: CorrelationMode,
  length: number,
  templateLength: number,
): [start: number, length: number] {
  if (mode === "full") return [0, length + templateLength - 1];
  if (mode === "same") return [(templateLength - 1) >> 1, length];
  return [templateLength - 1, Math.max(length - templateLength + 1, 0)];
}

/** Convolves by FFT, with zeros beyond the grid. Values that are not finite count as 0. */
export function convolve(grid: Grid, kernel: Grid, mode: CorrelationMode = "same"): Grid<Float64Array> {
  const { width, height, pixels } = kernel;
  return new Correlator({ width, height, pixels: Float64Array.from(pixels).reverse() }).correlate(grid, mode);
}
