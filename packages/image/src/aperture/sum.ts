import { InputError } from "#core";
import type { Size } from "../geometry.js";
import type { Image, Pixels } from "../image.js";
import { UNUSABLE_PLANES, type Mask } from "../mask.js";
import { CoverageScanner, NEGLIGIBLE_WEIGHT, weightAt, type Coverage } from "./coverage.js";
import { ApertureFlag, type Aperture, type Sampling } from "./shapes.js";

/** Which pixels to leave out, besides non-finite ones. */
export interface MaskOptions {
  /** A mask of the image's size. */
  readonly mask?: Mask | undefined;
  /** The mask bits that make a pixel bad; by default, those of {@link UNUSABLE_PLANES}. */
  readonly badBits?: number | undefined;
}

/** Options of {@link apertureSum}. An `Exposure` fits, and supplies its mask and variance. */
export interface ApertureOptions extends MaskOptions {
  /** Each pixel's variance. */
  readonly variance?: Image | undefined;
  /** "exact" by default. */
  readonly sampling?: Sampling | undefined;
}

/** The result of {@link apertureSum}. */
export interface ApertureSum {
  /** Σ w·value over valid pixels; NaN if there is none. */
  readonly sum: number;
  /** Σ w over the same pixels. */
  readonly area: number;
  /** {@link ApertureFlag} bits; 0 when all is well. */
  readonly flags: number;
  /** Σ w²σ² over the same pixels, if a variance plane was given. */
  readonly variance?: number;
}

const scanner = new CoverageScanner();

/** Sums the pixels under an aperture. Non-finite, masked and off-image ones leave both the sum and its area. */
export function apertureSum(image: Image, aperture: Aperture, options: ApertureOptions = {}): ApertureSum {
  const { pixels, width } = image;
  const variances = sameSize("variance", options.variance, image)?.pixels;
  const maskPixels = sameSize("mask", options.mask, image)?.allocatedPixels;
  const badBits = maskPixels ? badBitsOf(options) : 0;
  const coverage = scanner.cover(aperture, image, options.sampling);
  const { weights, firstColumn } = coverage;
  let flags: number = coverage.crossesEdge ? ApertureFlag.EDGE : 0;
  let sum = 0;
  let area = 0;
  let variance = 0;

  prefetch(pixels, width, coverage);
  if (variances) prefetch(variances, width, coverage);
  for (let y = coverage.firstRow; y < coverage.endRow; y++) {
    coverage.scanRow(y);
    const { solidStart, solidEnd, end } = coverage;
    const row = y * width;
    // Most rows have a clean interior, which is added without looking at each pixel.
    const solidSum = sumRange(pixels, row + solidStart, row + solidEnd);
    const isClean =
      Number.isFinite(solidSum) &&
      !(maskPixels && anyBits(maskPixels, row + solidStart, row + solidEnd, badBits));
    if (isClean) {
      sum += solidSum;
      area += solidEnd - solidStart;
      if (variances) variance += sumRange(variances, row + solidStart, row + solidEnd);
    }
    for (let x = coverage.start; x < end; x++) {
      if (x === solidStart && isClean && (x = solidEnd) === end) break;
      const weight = x >= solidStart && x < solidEnd ? 1 : weights[x - firstColumn]!;
      if (weight < NEGLIGIBLE_WEIGHT) continue;
      const value = pixels[row + x]!;
      if (!Number.isFinite(value) || (maskPixels && maskPixels[row + x]! & badBits)) {
        flags |= ApertureFlag.BAD_PIXEL;
        continue;
      }
      sum += weight * value;
      area += weight;
      if (variances) variance += weight * weight * variances[row + x]!;
    }
  }

  if (area === 0) {
    sum = variance = NaN;
    flags |= ApertureFlag.NO_DATA;
  }
  return variances ? { sum, area, flags, variance } : { sum, area, flags };
}

/** Calls `visit` for each pixel of `grid` that the aperture covers, with its weight, in storage order. */
export function forEachOverlap(
  grid: Size,
  aperture: Aperture,
  visit: (x: number, y: number, weight: number) => void,
  sampling: Sampling = "exact",
): void {
  // A scanner of its own, since `visit` may measure other apertures.
  const coverage = new CoverageScanner().cover(aperture, grid, sampling);
  for (let y = coverage.firstRow; y < coverage.endRow; y++) {
    coverage.scanRow(y);
    for (let x = coverage.start; x < coverage.end; x++) {
      const weight = weightAt(coverage, x);
      if (weight >= NEGLIGIBLE_WEIGHT) visit(x, y, weight);
    }
  }
}

function badBitsOf({ mask, badBits }: MaskOptions): number {
  return badBits ?? mask?.bitsOf(UNUSABLE_PLANES) ?? 0;
}

function sameSize<P extends Size>(name: string, plane: P | undefined, image: Size): P | undefined {
  if (!plane || (plane.width === image.width && plane.height === image.height)) return plane;
  throw new InputError(
    `The ${name} is ${plane.width} × ${plane.height} but the image is ` +
      `${image.width} × ${image.height}. Give planes of one size.`,
  );
}

/** Holds what `prefetch` read, or the compiler would drop the reading. */
const prefetched = new Float64Array(1);

/**
 * On a large image each row of an aperture misses the cache. Asking for all of them first lets the processor
 * wait for them together.
 */
function prefetch(
  values: Pixels,
  width: number,
  { firstColumn, endColumn, firstRow, endRow }: Coverage,
): void {
  const middle = (firstColumn + endColumn) >> 1;
  let sum = 0;
  for (let row = firstRow * width; row < endRow * width; row += width) {
    sum += values[row + firstColumn]! + values[row + middle]! + values[row + endColumn - 1]!;
  }
  prefetched[0] = sum;
}

function sumRange(values: ArrayLike<number>, start: number, end: number): number {
  let sum = 0;
  for (let i = start; i < end; i++) sum += values[i]!;
  return sum;
}

function anyBits(mask: Uint32Array, start: number, end: number, bits: number): boolean {
  let found = 0;
  for (let i = start; i < end; i++) found |= mask[i]!;
  return (found & bits) !== 0;
}
