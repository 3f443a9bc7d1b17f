import { Image, UNUSABLE_PLANES, type Exposure, type Pixels, type Size } from "#image";

/** A Gaussian's full width at half maximum, in standard deviations. */
export const FWHM_PER_SIGMA = 2 * Math.sqrt(2 * Math.LN2);

/** The FWHM in pixels that is assumed until stars have been measured. */
export const DEFAULT_FWHM = 3;

/** An image with the mask bits that rule a pixel out, laid bare for pixel loops. */
export interface MaskedPixels extends Size {
  readonly pixels: Pixels;
  /** Undefined if no pixel is masked. */
  readonly mask?: Uint32Array | undefined;
  readonly badBits?: number;
}

export function maskedPixels(
  { image, mask }: Pick<Exposure, "image" | "mask">,
  planes: readonly string[] = UNUSABLE_PLANES,
): MaskedPixels {
  const { width, height, pixels } = image;
  return { width, height, pixels, mask: mask.allocatedPixels, badBits: mask.bitsOf(planes) };
}

/** The image with each lone masked pixel replaced by its neighbours' mean, which is good enough for a size or a centre. */
export function withLonePixelsPatched(exposure: Exposure): Image {
  const { image, width } = exposure;
  const { mask, badBits = 0 } = maskedPixels(exposure);
  if (!mask) return image;
  let patched: Image | undefined;
  for (let i = nextMasked(mask, badBits, 0); i < mask.length; i = nextMasked(mask, badBits, i + 1)) {
    const good = [i - 1, i + 1, i - width, i + width].filter(
      (j) => !(mask[j]! & badBits) && Number.isFinite(image.pixels[j]),
    );
    if (good.length >= 3)
      (patched ??= image.clone()).pixels[i] =
        good.reduce((sum, j) => sum + image.pixels[j]!, 0) / good.length;
  }
  return patched ?? image;
}

/** A copy of the image in which unusable pixels are NaN. */
export function withBadPixelsBlanked(exposure: Exposure): Image {
  const copy = exposure.image.clone();
  blankBadPixels(copy, exposure);
  return copy;
}

/** Makes NaN, in a copy of an exposure's image, of the pixels that are unusable. */
export function blankBadPixels({ pixels }: Image, exposure: Exposure): void {
  const { mask, badBits = 0 } = maskedPixels(exposure);
  if (!mask) return;
  for (let i = nextMasked(mask, badBits, 0); i < mask.length; i = nextMasked(mask, badBits, i + 1))
    pixels[i] = NaN;
}

/** The first pixel from `start` on that has any of these bits, or else the mask's length. */
function nextMasked(mask: Uint32Array, bits: number, start: number): number {
  let i = start;
  while (i + 3 < mask.length && !((mask[i]! | mask[i + 1]! | mask[i + 2]! | mask[i + 3]!) & bits)) i += 4;
  while (i < mask.length && !(mask[i]! & bits)) i++;
  return i;
}

/** An image of zeros with the size and precision of another. */
export function emptyLike({ width, height, pixels }: Image): Image {
  return new Image(
    width,
    height,
    pixels instanceof Float64Array ? new Float64Array(pixels.length) : undefined,
  );
}

/** About `count` pixels, spread over the image. */
export function samplePixels({ pixels }: Image, count: number): Float64Array {
  const length = Math.min(count, pixels.length);
  const step = pixels.length / length;
  // The golden-ratio jitter keeps the sample off any one column.
  return Float64Array.from({ length }, (_, i) => pixels[Math.floor((i + ((i * 0.618034) % 1)) * step)]!);
}

export function largestMagnitude(values: ArrayLike<number>): number {
  let largest = 0;
  for (let i = 0; i < values.length; i++) {
    const magnitude = Math.abs(values[i]!);
    if (magnitude > largest && magnitude < Infinity) largest = magnitude;
  }
  return largest;
}

export const MAGNITUDES_PER_E_FOLD = 2.5 / Math.LN10;

/** `Math.max(value, 0)`, without a branch that noise would make unpredictable. */
export const positivePart = (value: number): number => 0.5 * (value + Math.abs(value));
