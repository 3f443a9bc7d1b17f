import { FWHM_PER_SIGMA } from "../pixels.js";

/** A separable Gaussian filter. Beyond the image all is 0. */
export class GaussianFilter {
  /** From the centre outwards. Those of both sides sum to 1. */
  readonly weights: Float64Array;
  readonly reach: number;

  constructor(readonly fwhm: number) {
    const sigma = fwhm / FWHM_PER_SIGMA;
    this.reach = Math.ceil(2.8 * sigma);
    const weights = Float64Array.from({ length: this.reach + 1 }, (_, k) =>
      Math.exp(-0.5 * (k / sigma) ** 2),
    );
    const total = 2 * weights.reduce((sum, weight) => sum + weight) - 1;
    this.weights = weights.map((weight) => weight / total);
  }

  /** For each position on an axis, what the taps that fall on the image multiply the noise by. */
  noiseGains(length: number): Float64Array {
    return new Float64Array(length).map((_, position) => {
      let sum = 0;
      const last = Math.min(this.reach, length - 1 - position);
      for (let k = -Math.min(this.reach, position); k <= last; k++) sum += this.weights[Math.abs(k)]! ** 2;
      return Math.sqrt(sum);
    });
  }
}
