import { FWHM_PER_SIGMA, type MaskedPixels } from "../pixels.js";

/** A separable Gaussian filter that streams over an image, so that no filtered frame is ever held. */
export class GaussianFilter {
  /** The weights from the centre outwards. Those of both sides sum to 1. */
  readonly #weights: Float64Array;
  /** Even, since taps are applied two pairs at a time. */
  readonly #reach: number;

  constructor(readonly fwhm: number) {
    const sigma = fwhm / FWHM_PER_SIGMA;
    this.#reach = 2 * Math.ceil(1.25 * sigma);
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
  forEachRow(image: MaskedPixels, visit: (y: number, row: Float64Array) => void): void {
    const { width, height } = image;
    const reach = this.#reach;
    const padded = new Float64Array(width + 2 * reach);
    const slots = 2 * reach + 1;
    const ring = new Float64Array(slots * width);
    const row = new Float64Array(width);
    for (let y = 0; y < height + reach; y++) {
      const slot = ring.subarray((y % slots) * width, ((y % slots) + 1) * width);
      if (y < height) {
        loadRow(image, y, padded.subarray(reach, reach + width), 3 * this.fwhm);
        this.#combine(padded, (k) => reach + k, slot);
      } else {
        slot.fill(0);
      }
      if (y < reach) continue;
      this.#combine(ring, (k) => ((y - reach + k + slots) % slots) * width, row);
      visit(y - reach, row);
    }
  }

  /** Fills `out` with the weighted sum of the runs of `source` that start at `startOf(k)`, for each tap k. */
  #combine(source: Float64Array, startOf: (tap: number) => number, out: Float64Array): void {
    const weights = this.#weights;
    for (let k = 1; k < this.#reach; k += 2) {
      const [near, far] = [weights[k]!, weights[k + 1]!];
      const [a, b, c, d] = [startOf(-k) | 0, startOf(k) | 0, startOf(-k - 1) | 0, startOf(k + 1) | 0];
      // The first pass starts from the central tap, and later ones from the sum so far.
      const base = k === 1 ? source.subarray(startOf(0)) : out;
      const scale = k === 1 ? weights[0]! : 1;
      for (let x = 0; x < out.length; x++) {
        out[x] =
          scale * base[x]! +
          near * (source[a + x]! + source[b + x]!) +
          far * (source[c + x]! + source[d + x]!);
      }
    }
  }
}

/** Copies a row, bridging short runs of bad pixels so that they do not split a star, and zeroing long ones. */
function loadRow(
  { width, pixels, mask, badBits = 0 }: MaskedPixels,
  y: number,
  out: Float64Array,
  maxGap: number,
): void {
  const offset = y * width;
  out.set(pixels.subarray(offset, offset + width));
  if (mask) for (let x = 0; x < width; x++) if (mask[offset + x]! & badBits) out[x] = NaN;
  for (let x = 0; x < width; x++) {
    if (Number.isFinite(out[x])) continue;
    const start = x;
    while (x < width && !Number.isFinite(out[x])) x++;
    const isBridged = start > 0 && x < width && x - start <= maxGap;
    const before = isBridged ? out[start - 1]! : 0;
    const slope = isBridged ? (out[x]! - before) / (x - start + 1) : 0;
    for (let i = start; i < x; i++) out[i] = before + slope * (i - start + 1);
  }
}
