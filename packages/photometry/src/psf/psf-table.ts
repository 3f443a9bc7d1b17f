import { EmpiricalPsf, Image, type Psf } from "#image";
import { kernels, Scratch } from "#kernels";
import { interpolateLinear } from "#numerics";

/** The noise is taken as this many times its formal variance, since real noise is correlated. */
const NOISE_MARGIN = 1.5;
/** In FWHM. */
const CORE_RADIUS = 1.75;
/** In the wings, each ring is this much larger than the last. */
const RING_GROWTH = 1.12;

const smoothingPlanes = new Scratch(Float64Array);

/**
 * An oversampled PSF under construction: a smooth first guess, plus as much of the stars' departure from it as
 * stands above the noise. The departure is averaged in rings first, since that is what the wings can afford.
 */
export class PsfTable {
  readonly #fwhm: number;
  readonly #size: number;
  readonly #oversampling: number;
  readonly #guess: Float64Array;
  readonly #departure: Float64Array;
  readonly #radii: Float64Array;
  readonly #rings: Int32Array;
  readonly #ringCount: number;
  #sums: Float64Array;
  #weights: Float64Array;

  /** `fwhm` is the width of the finest feature, in pixels. */
  constructor(guess: Psf, fwhm = guess.fwhm) {
    const { halfSize } = guess;
    const oversampling = Math.min(Math.max(Math.ceil(8 / fwhm), fwhm < 10 ? 2 : 1), 6);
    const size = 2 * halfSize * oversampling + 1;
    this.#oversampling = oversampling;
    this.#fwhm = fwhm;
    this.#size = size;
    this.#guess = new Float64Array(size * size);
    this.#departure = new Float64Array(size * size);
    this.#sums = new Float64Array(size * size);
    this.#weights = new Float64Array(size * size);
    this.#radii = new Float64Array(size * size);
    this.#rings = new Int32Array(size * size);

    const coreStep = fwhm / 4;
    const coreRings = 1 / (RING_GROWTH - 1);
    const ringOf = (radius: number): number => {
      const steps = radius / coreStep;
      return Math.floor(
        steps < coreRings ? steps : coreRings + Math.log(steps / coreRings) / Math.log(RING_GROWTH),
      );
    };
    this.#ringCount = ringOf(halfSize) + 1;
    const pixel = new Float64Array(1);
    const origin = { x0: 0, y0: 0, width: 1, height: 1 };
    for (let i = 0; i < size * size; i++) {
      const x = (i % size) / oversampling - halfSize;
      const y = Math.floor(i / size) / oversampling - halfSize;
      const radius = Math.sqrt(x * x + y * y);
      this.#radii[i] = radius;
      this.#rings[i] = radius <= halfSize ? ringOf(radius) : -1;
      guess.render({ x: -x, y: -y }, origin, pixel);
      this.#guess[i] = radius <= halfSize ? pixel[0]! : 0;
    }
  }

  /** The present model, and the factor from its unit flux to the table's own scale. */
  toPsf(): { psf: EmpiricalPsf; scale: number } {
    const samples = this.#guess.slice();
    let total = 0;
    for (let i = 0; i < samples.length; i++) total += samples[i]! += this.#departure[i]!;
    const scale = total / this.#oversampling ** 2;
    equalizePhases(samples, this.#size, this.#oversampling, scale);
    return { psf: new EmpiricalPsf(new Image(this.#size, this.#size, samples), this.#oversampling), scale };
  }

  /** Records how far a star's pixel, at an offset from its centre, lies above the present model. */
  addResidual(dx: number, dy: number, residual: number, weight: number): void {
    const middle = (this.#size - 1) / 2;
    const i =
      Math.floor(middle + dy * this.#oversampling + 0.5) * this.#size +
      Math.floor(middle + dx * this.#oversampling + 0.5);
    this.#sums[i]! += weight * residual;
    this.#weights[i]! += weight;
  }

  /** Moves the model by the recorded residuals, and forgets them. They are smoothed over at least `finest` pixels. */
  update(finest: number): void {
    const departure = this.#departure;
    const rings = this.#rings;
    const { radii, means, kept } = this.#radialProfile();
    const sums = this.#smoothed(this.#sums, finest);
    const weights = this.#smoothed(this.#weights, finest);
    // A mean under a pyramid of weights that peaks at 1 has variance (2/3)² over their sum.
    const noiseOfUnitWeight = (NOISE_MARGIN * 4) / 9;

    const power = new Float64Array(this.#ringCount);
    const ringWeights = new Float64Array(this.#ringCount);
    for (let i = 0; i < rings.length; i++) {
      if (rings[i]! < 0 || weights[i] === 0) continue;
      departure[i]! += sums[i]! / weights[i]! - interpolateLinear(radii, means, this.#radii[i]!);
      power[rings[i]!]! += weights[i]! * departure[i]! ** 2 - noiseOfUnitWeight;
      ringWeights[rings[i]!]! += weights[i]!;
    }
    for (let i = 0; i < rings.length; i++) {
      if (rings[i]! < 0) continue;
      // A Wiener filter, with the signal's power taken from the whole ring.
      const signal = weights[i]! * Math.max(power[rings[i]!]! / ringWeights[rings[i]!]! || 0, 0);
      departure[i] =
        interpolateLinear(radii, kept, this.#radii[i]!) +
        (departure[i]! * signal) / (signal + noiseOfUnitWeight);
    }
    this.#sums = new Float64Array(rings.length);
    this.#weights = new Float64Array(rings.length);
  }

  /** A few bright stars decide the wings, so detail finer than a pixel there would only trace their positions. */
  #smoothed(grid: Float64Array, finest: number): Float64Array {
    const over = (pixels: number): Float64Array =>
      smoothed(grid, this.#size, Math.max(pixels, this.#fwhm / 4) * this.#oversampling);
    const coarse = over(1);
    if (finest >= 1 || this.#fwhm >= 4) return coarse;
    const fine = over(finest);
    for (let i = 0; i < fine.length; i++)
      if (this.#radii[i]! < CORE_RADIUS * this.#fwhm) coarse[i] = fine[i]!;
    return coarse;
  }

  /** Each ring's mean departure from the guess, and the part of it that is not noise. */
  #radialProfile(): Record<"radii" | "means" | "kept", number[]> {
    const totals = Array.from({ length: this.#ringCount }, () => ({ weight: 0, radius: 0, departure: 0 }));
    this.#weights.forEach((weight, i) => {
      if (weight === 0 || this.#rings[i]! < 0) return;
      const total = totals[this.#rings[i]!]!;
      total.weight += weight;
      total.radius += weight * this.#radii[i]!;
      total.departure += weight * this.#departure[i]! + this.#sums[i]!;
    });
    const measured = totals.filter(({ weight }) => weight > 0);
    const means = measured.map(({ departure, weight }) => departure / weight);
    return {
      radii: measured.map(({ radius, weight }) => radius / weight),
      means,
      kept: means.map(
        (mean, ring) => mean * Math.max(1 - NOISE_MARGIN / (measured[ring]!.weight * mean * mean), 0),
      ),
    };
  }
}

/**
 * Scales the samples of each sub-pixel phase to one total. A star's light does not depend on its place in a pixel,
 * but since each star's flux is free, nothing else would stop an undersampled model's from doing so.
 */
export function equalizePhases(
  samples: Float64Array,
  size: number,
  oversampling: number,
  total: number,
): void {
  for (let phase = 0; phase < oversampling ** 2; phase++) {
    const left = phase % oversampling;
    const top = Math.floor(phase / oversampling);
    let sum = 0;
    for (let y = top; y < size; y += oversampling)
      for (let x = left; x < size; x += oversampling) sum += samples[y * size + x]!;
    const factor = total / sum;
    for (let y = top; y < size; y += oversampling)
      for (let x = left; x < size; x += oversampling) samples[y * size + x]! *= factor;
  }
}

/** A square grid summed under a pyramid that falls from 1 to 0 over `reach` elements. */
function smoothed(grid: Float64Array, size: number, reach: number): Float64Array {
  const taps = Math.min(Math.ceil(reach) - 1, size - 1);
  const { length } = grid;
  const planes = smoothingPlanes.reserve(3 * length).fill(0, length, 3 * length);
  planes.set(grid);
  const addressOf = (plane: number, offset: number): number =>
    planes.byteOffset + 8 * (plane * length + Math.max(offset, 0));
  const { addBlock } = kernels();
  for (let k = -taps; k <= taps; k++)
    addBlock(
      addressOf(1, -k),
      size,
      addressOf(0, k),
      size,
      size - Math.abs(k),
      size,
      1 - Math.abs(k) / reach,
    );
  for (let k = -taps; k <= taps; k++)
    addBlock(
      addressOf(2, -k * size),
      size,
      addressOf(1, k * size),
      size,
      size,
      size - Math.abs(k),
      1 - Math.abs(k) / reach,
    );
  return planes.slice(2 * length, 3 * length);
}
