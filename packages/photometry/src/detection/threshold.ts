import type { Exposure, Image, Pixels } from "#image";
import { inParallel, Scratch, type Take } from "#kernels";
import { median, percentile } from "#numerics";
import { maskedPixels, samplePixels, type MaskedPixels } from "../pixels.js";
import { copyPixels, Strip, stripHeightFor } from "../strips.js";
import type { GaussianFilter } from "./filter.js";
import { Footprints } from "./footprints.js";
import type { SearchRegion } from "./region.js";

const NOISE_SAMPLES = 20_000;
/** The lower quartile of |a − b|, for independent unit normals a and b. */
const QUARTILE_OF_DIFFERENCE = 0.3186 * Math.SQRT2;
/** The distance from the 2nd to the 16th percentile of a unit normal. */
const LOWER_TAIL = 1.0593;
/** In units of the filtered noise. Noise alone puts the 2nd percentile at 2. */
const HOLLOW_DEPTH = 4;
/** In the filter's FWHM: the longest run of bad pixels that is bridged. */
const MAX_GAP = 3;

const sharedWeights = new Scratch(Float32Array);
const sharedGains = new Scratch(Float32Array);

/** A lattice of the filtered image's values over the whole frame, in units of their expected noise. */
class NoiseSample {
  readonly spacing: number;
  readonly #lag: number;
  readonly #values: number[] = [];
  readonly #differences: number[] = [];

  constructor(
    private readonly image: MaskedPixels,
    private readonly variances: Pixels,
    private readonly columnGains: Float64Array,
    fwhm: number,
  ) {
    this.#lag = Math.ceil(2 * fwhm);
    this.spacing = Math.max(Math.round(Math.sqrt(image.pixels.length / NOISE_SAMPLES)), Math.ceil(fwhm));
  }

  addRow(y: number, row: Float32Array, rowGain: number): void {
    const { width } = this.image;
    const lag = this.#lag;
    for (let x = 0; x + lag < width; x += this.spacing) {
      if (!this.#isGood(y * width + x) || !this.#isGood(y * width + x + lag)) continue;
      const noise = rowGain * this.columnGains[x]! * Math.sqrt(this.variances[y * width + x]!);
      this.#values.push(row[x]! / noise);
      this.#differences.push(Math.abs(row[x]! - row[x + lag]!) / noise);
    }
  }

  /**
   * Resampling correlates the noise, and the filter then removes less of it than the variance plane implies.
   * Nebulae hardly raise the first measure of it, and crowding hardly raises the second.
   */
  correct(footprints: Footprints, threshold: number): void {
    const roughness = percentile(this.#differences, 25) / QUARTILE_OF_DIFFERENCE;
    const lowest = percentile(this.#values, 2);
    const scale = Math.min(roughness, (percentile(this.#values, 16) - lowest) / LOWER_TAIL);
    footprints.hasHollows = lowest < -HOLLOW_DEPTH * Math.max(scale, 1);
    if (scale > 1.05 + 4 / Math.sqrt(this.#differences.length)) footprints.scaleNoise(scale, threshold);
  }

  #isGood(i: number): boolean {
    const { pixels, mask, badBits = 0 } = this.image;
    return Number.isFinite(pixels[i]) && !(mask && mask[i]! & badBits);
  }
}

/** What variances are divided by, since those in double precision may be beyond the range of single. */
function unitOf(variance: Image): number {
  if (variance.pixels instanceof Float32Array) return 1;
  const isValid = (value: number): boolean => value > 0 && value < Infinity;
  const typical = median(samplePixels(variance, 100).filter(isValid)) || variance.pixels.find(isValid);
  return 4 ** Math.round(Math.log2(typical ?? 1) / 2);
}

/**
 * Filters a sky-subtracted exposure, and keeps the pixels above `threshold` times the filtered noise. It goes a strip
 * at a time, so that no filtered frame is ever held. Outside `region`, only the rows that sample the noise are done.
 */
export function findFootprints(
  exposure: Exposure,
  variance: Image,
  filter: GaussianFilter,
  threshold: number,
  region: SearchRegion,
  workspace: Take,
): Footprints {
  const { width, height } = exposure;
  const { reach } = filter;
  const image = maskedPixels(exposure);
  const footprints = new Footprints(exposure, workspace);
  const [columnGains, rowGains] = [filter.noiseGains(width), filter.noiseGains(height)];
  const sample = new NoiseSample(image, variance.pixels, columnGains, filter.fwhm);
  const unit = unitOf(variance);
  const [weights, gains] = [sharedWeights.reserve(reach + 1), sharedGains.reserve(width + height)];
  weights.set(filter.weights);
  gains.set(columnGains.map((gain) => gain * Math.sqrt(unit)));
  gains.set(rowGains, width);
  const rows = Math.max(Math.min(Math.max(stripHeightFor(width), 2 * reach), height), 1);
  const rangeOf = (job: number): [number, number] => [job * rows, Math.min((job + 1) * rows, height)];

  inParallel({
    kernel: "findBrightPixels",
    jobs: Math.ceil(height / rows),
    arrays: (take) => ({
      indices: take(Int32Array, rows * width),
      values: take(Float32Array, rows * width),
      noises: take(Float32Array, rows * width),
      filtered: take(Float32Array, rows * width),
      line: take(Float32Array, width + 2 * reach).fill(0),
      strip: new Strip(image, rows + 2 * reach, take),
      variances: take(Float32Array, rows * width),
      wanted: take(Uint8Array, rows * region.columns),
    }),
    prepare: (job, { indices, values, noises, filtered, line, strip, variances, wanted }) => {
      const [first, end] = rangeOf(job);
      strip.load(first - reach, end + reach);
      const own = variance.pixels.subarray(first * width, end * width);
      copyPixels(unit === 1 ? own : own.map((value) => value / unit), variances);
      for (let y = first, at = 0; y < end; y++, at += region.columns) {
        if (y % sample.spacing === 0) wanted.fill(1, at, at + region.columns);
        else wanted.set(region.tilesOn(y), at);
      }
      return [
        ...([
          indices.byteOffset,
          values.byteOffset,
          noises.byteOffset,
          filtered.byteOffset,
          line.byteOffset,
        ] as const),
        ...([strip.pixels.byteOffset, width, end - first, ...strip.masking, MAX_GAP * filter.fwhm] as const),
        ...([weights.byteOffset, reach, variances.byteOffset, gains.byteOffset] as const),
        ...([gains.subarray(width + first).byteOffset, threshold, wanted.byteOffset, first * width] as const),
      ];
    },
    collect: (job, found, count) => {
      const [first, end] = rangeOf(job);
      footprints.append(found, count);
      for (let y = Math.ceil(first / sample.spacing) * sample.spacing; y < end; y += sample.spacing)
        sample.addRow(y, found.filtered.subarray((y - first) * width), rowGains[y]!);
    },
  });
  sample.correct(footprints, threshold);
  return footprints;
}
