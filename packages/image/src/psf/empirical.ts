import { InputError } from "#core";
import { interpolateBicubic } from "#numerics";
import type { Box, Point } from "../geometry.js";
import { Image, type Pixels } from "../image.js";
import { addressOf, padded, renderTable, sumOf, type CubicTable } from "./cubic-table.js";
import { Psf, type SerializedPsf } from "./psf.js";

/** A PSF tabulated on a grid that may be finer than the pixels, and interpolated by cubic convolution. */
export class EmpiricalPsf extends Psf {
  /** The table as given, in double precision. */
  readonly samples: Image;
  /** The diameter in pixels of a circle with the half-maximum contour's area. */
  readonly fwhm: number;
  /** How many whole pixels the model reaches each way from its central one. */
  readonly halfSize: number;
  private readonly padded: CubicTable;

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
    const values = new Float64Array(samples.pixels);
    const total = sumOf(values);
    if (!(total > 0 && total < Infinity)) {
      throw new InputError(`A PSF image needs finite pixels with a positive sum, but they sum to ${total}.`);
    }
    this.samples = new Image(width, height, values);
    this.halfSize = Math.ceil((Math.max(width, height) - 1) / 2 / oversampling);

    this.padded = padded(this.samples, oversampling ** 2 / total);
    this.fwhm = halfMaximumDiameter(this.padded) / oversampling;
  }

  /** See {@link Psf.render}. */
  render(position: Point, box: Box, out: Pixels): void {
    renderTable(addressOf(this.padded), this.padded, this.oversampling, position, box, out);
  }

  /** See {@link Psf.serialize}. */
  serialize(): SerializedPsf {
    return { image: this.samples, keywords: { PSFTYPE: "EMPIRICAL", OVERSAMP: this.oversampling } };
  }
}

/** In samples. The contour's area is counted on a grid some 70 steps across it. */
function halfMaximumDiameter(table: CubicTable): number {
  const { width, pixels } = table;
  let half = 0;
  for (let i = 0; i < pixels.length; i++) if (pixels[i]! > 2 * half) half = pixels[i]! / 2;
  const above: Point[] = [];
  for (let i = 0; i < pixels.length; i++)
    if (pixels[i]! > half / 2) above.push({ x: i % width, y: Math.floor(i / width) });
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
