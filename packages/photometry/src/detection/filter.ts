import { FWHM_PER_SIGMA, type MaskedPixels } from "../pixels.js";
import { RowArithmetic } from "../row-arithmetic.js";

/** A separable Gaussian filter that streams over an image, so that no filtered frame is ever held. */
export class GaussianFilter {
  /** The weights from the centre outwards. Those of both sides sum to 1. */
  readonly #weights: Float64Array;
  readonly #reach: number;

  constructor(readonly fwhm: number) {
    const sigma = fwhm / FWHM_PER_SIGMA;
    this.#reach = Math.ceil(2.8 * sigma);
    const weights = Float64Array.from({ length: this.#reach + 1 }, (_, k) =>
      Math.exp(-0.5 * (k / sigma) ** 2),
    );
    const total = 2 * weights.reduce((sum, weight) => sum + weight) - 1;
    this.#weights = weights.map((weight) => weight / total);
  }

  /** For each position on an axis, Σ weight² over the taps that fall on the image. */
  noiseGains(length: number): Float64Array {
    return Float64Array.from({ length }, (_, position) => {
      let sum = 0;
      const last = Math.min(this.#reach, length - 1 - position);
      for (let k = -Math.min(this.#reach, position); k <= last; k++) sum += this.#weights[Math.abs(k)]! ** 2;
      return sum;
    });
  }

  /** Calls `visit` with each filtered row in turn, in a buffer that is reused. Beyond the image all is 0. */
  forEachRow(image: MaskedPixels, visit: (y: number, row: Float32Array) => void): void {
    const reach = this.#reach;
    const slots = 2 * reach + 1;
    const arithmetic = new RowArithmetic(slots + 2, image.width, reach);
    const [raw, filtered] = arithmetic.rows.slice(slots) as [Float32Array, Float32Array];
    /** The latest rows, filtered along x. */
    const ring = (y: number): Float32Array => arithmetic.rows[(y + slots) % slots]!;
    // The central tap is added as a pair with itself.
    const weights = this.#weights.with(0, this.#weights[0]! / 2);
    for (let y = -reach; y < image.height; y++) {
      const incoming = ring(y + reach).fill(0);
      if (y + reach < image.height) {
        loadRow(image, y + reach, raw, 3 * this.fwhm);
        for (let k = 0; k <= reach; k++) arithmetic.addPair(incoming, raw, raw, k, weights[k]!);
      }
      if (y < 0) continue;
      filtered.fill(0);
      for (let k = 0; k <= reach; k++) arithmetic.addPair(filtered, ring(y - k), ring(y + k), 0, weights[k]!);
      visit(y, filtered);
    }
  }
}

/** Copies a row, bridging short runs of bad pixels so that they do not split a star, and zeroing long ones. */
function loadRow(
  { width, pixels, mask, badBits = 0 }: MaskedPixels,
  y: number,
  out: Float32Array,
  maxGap: number,
): void {
  const offset = y * width;
  out.set(pixels.subarray(offset, offset + width));
  if (mask) for (let x = 0; x < width; x++) if (mask[offset + x]! & badBits) out[x] = NaN;
  for (let x = nextGap(out, 0); x < width; x = nextGap(out, x)) {
    const start = x;
    while (x < width && !Number.isFinite(out[x])) x++;
    const isBridged = start > 0 && x < width && x - start <= maxGap;
    const before = isBridged ? out[start - 1]! : 0;
    const slope = isBridged ? (out[x]! - before) / (x - start + 1) : 0;
    for (let i = start; i < x; i++) out[i] = before + slope * (i - start + 1);
  }
}

/** The first place from `start` on that is not finite, or else the row's length. */
function nextGap(row: Float32Array, start: number): number {
  let x = start;
  // Most rows have none, and a sum tests four values at once.
  while (x + 4 <= row.length && Number.isFinite(row[x]! + row[x + 1]! + row[x + 2]! + row[x + 3]!)) x += 4;
  while (x < row.length && Number.isFinite(row[x])) x++;
  return x;
}
