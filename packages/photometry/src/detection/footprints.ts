import type { Exposure, Image, Pixels } from "#image";
import { percentile } from "#numerics";
import { maskedPixels } from "../pixels.js";
import type { GaussianFilter } from "./filter.js";

const NOISE_SAMPLES = 20_000;
/** The lower quartile of |a − b|, for independent unit normals a and b. */
const QUARTILE_OF_DIFFERENCE = 0.3186 * Math.SQRT2;
/** The distance from the 2nd to the 16th percentile of a unit normal. */
const LOWER_TAIL = 1.0593;
/** In units of the filtered noise. Noise alone puts the 2nd percentile at 2. */
const HOLLOW_DEPTH = 4;

/** The pixels of a filtered image that pass a threshold, in storage order. */
export class Footprints {
  count = 0;
  /** Each pixel's place in the image's storage. */
  indices = new Int32Array(1024);
  /** Its filtered value. */
  values = new Float32Array(1024);
  /** The noise of that value. */
  noises = new Float32Array(1024);
  /** The measured noise of the filtered image over what independent pixels would give; at least 1. */
  noiseScale = 1;
  /** Whether parts of the image lie so far below zero that they would hide sources. */
  hasHollows = false;

  constructor(readonly width: number) {}

  /** Adds the pixels of a filtered row that pass. The filter multiplied their variances by the two gains. */
  addRow(
    offset: number,
    row: Float32Array,
    variances: Pixels,
    columnGains: Float64Array,
    rowGain: number,
    threshold: number,
  ): void {
    const limit = threshold * threshold * rowGain;
    let pixelVariance = NaN;
    for (let x = 0; x < row.length; x++) {
      // A pixel without a variance borrows the last one, so that it leaves no hole in a footprint.
      const own = variances[offset + x]!;
      if (own > 0 && own < Infinity) pixelVariance = own;
      const value = row[x]!;
      if (value * Math.abs(value) > limit * columnGains[x]! * pixelVariance) {
        this.#add(offset + x, value, Math.sqrt(rowGain * columnGains[x]! * pixelVariance));
      }
    }
  }

  #add(index: number, value: number, noise: number): void {
    if (this.count === this.indices.length) {
      this.indices = grown(this.indices, new Int32Array(2 * this.count));
      this.values = grown(this.values, new Float32Array(2 * this.count));
      this.noises = grown(this.noises, new Float32Array(2 * this.count));
    }
    this.indices[this.count] = index;
    this.values[this.count] = value;
    this.noises[this.count++] = noise;
  }

  /** Multiplies the noise, and drops the pixels that then fall below `threshold`. */
  scaleNoise(scale: number, threshold: number): void {
    const { indices, values, noises, count } = this;
    this.noiseScale = scale;
    this.count = 0;
    for (let i = 0; i < count; i++) {
      if (values[i]! > threshold * scale * noises[i]!) this.#add(indices[i]!, values[i]!, scale * noises[i]!);
    }
  }

  /** Calls `visit` once for each two pixels that touch by a side or a corner, the earlier one first. */
  forEachPair(visit: (earlier: number, later: number) => void): void {
    const { indices, count, width } = this;
    let below = 0;
    for (let i = 0; i < count; i++) {
      const index = indices[i]!;
      const x = index % width;
      if (x > 0 && i > 0 && indices[i - 1] === index - 1) visit(i - 1, i);
      const first = index - width - (x > 0 ? 1 : 0);
      const last = index - width + (x < width - 1 ? 1 : 0);
      while (indices[below]! < first) below++;
      for (let j = below; indices[j]! <= last; j++) visit(j, i);
    }
  }
}

function grown<A extends Int32Array | Float32Array>(old: A, larger: A): A {
  larger.set(old);
  return larger;
}

/** Filters a sky-subtracted exposure, and keeps the pixels above `threshold` times the filtered noise. */
export function findFootprints(
  exposure: Exposure,
  variance: Image,
  filter: GaussianFilter,
  threshold: number,
): Footprints {
  const { width, height } = exposure;
  const footprints = new Footprints(width);
  const columnGains = filter.noiseGains(width);
  const rowGains = filter.noiseGains(height);
  const image = maskedPixels(exposure);
  const { pixels, mask, badBits = 0 } = image;
  const variances = variance.pixels;
  const isGood = (i: number): boolean => Number.isFinite(pixels[i]) && !(mask && mask[i]! & badBits);
  const lag = Math.ceil(2 * filter.fwhm);
  const spacing = Math.max(Math.round(Math.sqrt((width * height) / NOISE_SAMPLES)), Math.ceil(filter.fwhm));
  const samples: number[] = [];
  const differences: number[] = [];

  filter.forEachRow(image, (y, row) => {
    const offset = y * width;
    const rowGain = rowGains[y]!;
    footprints.addRow(offset, row, variances, columnGains, rowGain, threshold);
    if (y % spacing !== 0) return;
    for (let x = 0; x + lag < width; x += spacing) {
      if (!isGood(offset + x) || !isGood(offset + x + lag)) continue;
      const noise = Math.sqrt(rowGain * columnGains[x]! * variances[offset + x]!);
      samples.push(row[x]! / noise);
      differences.push(Math.abs(row[x]! - row[x + lag]!) / noise);
    }
  });

  // Resampling correlates the noise, and the filter then removes less of it than the variance plane implies.
  // Nebulae hardly raise the first measure of it, and crowding hardly raises the second.
  const roughness = percentile(differences, 25) / QUARTILE_OF_DIFFERENCE;
  const lowest = percentile(samples, 2);
  const scale = Math.min(roughness, (percentile(samples, 16) - lowest) / LOWER_TAIL);
  footprints.hasHollows = lowest < -HOLLOW_DEPTH * Math.max(scale, 1);
  if (scale > 1.05 + 4 / Math.sqrt(differences.length)) footprints.scaleNoise(scale, threshold);
  return footprints;
}
