import { InputError } from "#core";
import { cubicWeights, interpolateBicubic } from "#numerics";
import type { Box, Point } from "../geometry.js";
import { Image, type Pixels } from "../image.js";
import { Psf, type SerializedPsf } from "./psf.js";

/** Zeros around the samples, so that the four cubic taps need no bounds checks. */
const PADDING = 3;
const xWeights = new Float64Array(4);
const yWeights = new Float64Array(4);

/** A PSF tabulated on a grid that may be finer than the pixels, and interpolated by cubic convolution. */
export class EmpiricalPsf extends Psf {
  /** The table as given, in double precision. */
  readonly samples: Image;
  /** The diameter in pixels of a circle with the half-maximum contour's area. */
  readonly fwhm: number;
  /** How many whole pixels the model reaches each way from its central one. */
  readonly halfSize: number;
  private readonly padded: Image;

  /**
   * Each sample is what a whole pixel centred there would record, on any scale.
   * The source is at the middle of `samples`.
   */
  constructor(
    samples: Image,
    /** Samples per pixel along each axis. */
    readonly oversampling = 1,
  ) {
    super();
    if (!Number.isInteger(oversampling) || oversampling < 1) {
      throw new InputError(`A PSF's oversampling must be a positive whole number, not ${oversampling}.`);
    }
    const { width, height } = samples;
    const values = Float64Array.from(samples.pixels);
    const total = values.reduce((sum, value) => sum + value, 0);
    if (!(total > 0 && total < Infinity)) {
      throw new InputError(`A PSF image needs finite pixels with a positive sum, but they sum to ${total}.`);
    }
    this.samples = new Image(width, height, values);
    this.halfSize = Math.ceil((Math.max(width, height) - 1) / 2 / oversampling);

    const stride = width + 2 * PADDING;
    const padded = new Float64Array(stride * (height + 2 * PADDING));
    values.forEach((value, i) => {
      padded[(Math.floor(i / width) + PADDING) * stride + (i % width) + PADDING] =
        (value * oversampling ** 2) / total;
    });
    this.padded = new Image(stride, height + 2 * PADDING, padded);
    this.fwhm = halfMaximumDiameter(this.padded) / oversampling;
  }

  /** See {@link Psf.render}. */
  render(position: Point, box: Box, out: Pixels): void {
    const { oversampling: step } = this;
    const { width, height, pixels: table } = this.padded;
    // Pixels are a whole number of samples apart, so they all share one set of weights.
    const u = (box.x0 - position.x) * step + (width - 1) / 2;
    const v = (box.y0 - position.y) * step + (height - 1) / 2;
    const left = Math.floor(u) - 1;
    const top = Math.floor(v) - 1;
    cubicWeights(u - left - 1, xWeights);
    cubicWeights(v - top - 1, yWeights);
    const [x0, x1, x2, x3] = [xWeights[0]!, xWeights[1]!, xWeights[2]!, xWeights[3]!];
    const [y0, y1, y2, y3] = [yWeights[0]!, yWeights[1]!, yWeights[2]!, yWeights[3]!];
    const firstColumn = Math.max(Math.ceil(-left / step), 0) | 0;
    const endColumn = Math.min(Math.floor((width - 4 - left) / step) + 1, box.width) | 0;

    out.fill(0, 0, box.width * box.height);
    for (let row = 0; row < box.height; row++) {
      const tableRow = top + row * step;
      if (tableRow < 0 || tableRow > height - 4) continue;
      let a = (tableRow * width + left + firstColumn * step) | 0;
      for (let column = firstColumn; column < endColumn; column++, a += step) {
        const b = a + width;
        const c = b + width;
        const d = c + width;
        out[row * box.width + column] =
          y0 * (x0 * table[a]! + x1 * table[a + 1]! + x2 * table[a + 2]! + x3 * table[a + 3]!) +
          y1 * (x0 * table[b]! + x1 * table[b + 1]! + x2 * table[b + 2]! + x3 * table[b + 3]!) +
          y2 * (x0 * table[c]! + x1 * table[c + 1]! + x2 * table[c + 2]! + x3 * table[c + 3]!) +
          y3 * (x0 * table[d]! + x1 * table[d + 1]! + x2 * table[d + 2]! + x3 * table[d + 3]!);
      }
    }
  }

  /** See {@link Psf.serialize}. */
  serialize(): SerializedPsf {
    return { image: this.samples, keywords: { PSFTYPE: "EMPIRICAL", OVERSAMP: this.oversampling } };
  }
}

/** In samples. The contour's area is counted on a grid some 70 steps across it. */
function halfMaximumDiameter(table: Image): number {
  const { width, pixels } = table;
  let half = 0;
  for (const value of pixels) half = Math.max(half, value / 2);
  const above: Point[] = [];
  pixels.forEach((value, i) => {
    if (value > half / 2) above.push({ x: i % width, y: Math.floor(i / width) });
  });
  const steps = Math.ceil(100 / Math.sqrt(above.length));
  let count = 0;
  for (const { x, y } of above) {
    for (let k = 0; k < steps * steps; k++) {
      const dx = ((k % steps) + 0.5) / steps - 0.5;
      const dy = (Math.floor(k / steps) + 0.5) / steps - 0.5;
      if (interpolateBicubic(table, x + dx, y + dy) > half) count++;
    }
  }
  return (2 * Math.sqrt(count / Math.PI)) / steps;
}
