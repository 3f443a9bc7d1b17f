import { copyBytes, isLent, kernels, Scratch, type Take } from "#kernels";
import { MODE_COUNT, type Modes } from "./modes.js";
import type { StarFit } from "./star-fit.js";

/** No pixel of a star is trusted to better than this share of its light. */
const PIXEL_FLOOR = 0.01;
/** The sky around a star is known about as well as from this many pixels. */
const SKY_PIXELS = 100;

const stagedModes = new Scratch(Float32Array);
const operands = new Scratch(Float64Array);
const results = new Scratch(Float64Array);

/** One star's share of the linear problem, with its own flux left free. */
export interface Equations {
  readonly star: StarFit;
  readonly terms: readonly number[];
  /** The stamp's entries that the modes reach, and the modes' values there. */
  readonly entries: Int32Array;
  readonly modes: Float32Array;
  /** The rest is for the sampled entries, and is filled in when it is fitted. */
  weights?: Float64Array;
  readonly products: Float64Array;
  readonly normal: Float64Array;
  readonly projection: Float64Array;
  chiSquared: number;
  pixelCount: number;
  /** The square of its signal to noise. */
  signal: number;
}

/** With `take`, the modes' values stay in the kernels' memory; without, they are copied there for each use. */
export function equationsOf(star: StarFit, modes: Modes, terms: readonly number[], take?: Take): Equations {
  const { x, y, box, offsets } = star.stamp;
  const values = stagedModes.reserve((offsets.length + 1) * MODE_COUNT);
  const entries = new Int32Array(offsets.length);
  let count = 0;
  for (let entry = 0; entry < offsets.length; entry++) {
    const row = (offsets[entry]! / box.width) | 0;
    const dx = box.x0 + offsets[entry]! - row * box.width - x;
    if (modes.evaluate(dx, box.y0 + row - y, values, count * MODE_COUNT)) entries[count++] = entry;
  }
  const kept = take?.(Float32Array, count * MODE_COUNT) ?? new Float32Array(count * MODE_COUNT);
  copyBytes(values.subarray(0, kept.length), kept);
  return {
    star,
    terms,
    entries: entries.subarray(0, count),
    modes: kept,
    products: new Float64Array(MODE_COUNT ** 2),
    normal: new Float64Array(MODE_COUNT ** 2),
    projection: new Float64Array(MODE_COUNT),
    chiSquared: 0,
    pixelCount: 0,
    signal: 0,
  };
}

/** Applies a kernel to a star's modes and to `operand`. What it returns is valid until the next call. */
function applyToModes(
  kernel: "multiplyVector" | "projectThree" | "weightedProducts",
  modes: Float32Array,
  operand: Float64Array,
): Float64Array {
  const rows = modes.length / MODE_COUNT;
  const matrix = isLent(modes) ? modes : stagedModes.reserve(modes.length);
  const staged = operands.reserve(operand.length);
  const out = results.reserve(Math.max(rows, MODE_COUNT ** 2));
  if (matrix !== modes) copyBytes(modes, matrix);
  staged.set(operand);
  kernels()[kernel](out.byteOffset, matrix.byteOffset, rows, MODE_COUNT, staged.byteOffset);
  return out;
}

/** The sum of the modes, times these coefficients, at each entry. It is valid until this module is next called. */
export const combineModes = (modes: Float32Array, coefficients: Float64Array): Float64Array =>
  applyToModes("multiplyVector", modes, coefficients);

/** The weights of every `stride`th pixel each way, and with them the modes' products, are worked out once. */
function weigh({ star, entries, modes, products }: Equations, stride: number): Float64Array {
  const { box, offsets, variances, perCount } = star.stamp;
  const weights = new Float64Array(entries.length);
  for (let n = 0; n < entries.length; n++) {
    const offset = offsets[entries[n]!]!;
    if (stride > 1 && ((offset % box.width) % stride !== 0 || Math.floor(offset / box.width) % stride !== 0))
      continue;
    const light = Math.max(star.flux * star.model[offset]!, 0);
    weights[n] = 1 / (variances[entries[n]!]! + perCount * light + (PIXEL_FLOOR * light) ** 2);
  }
  products.set(applyToModes("weightedProducts", modes, weights).subarray(0, products.length));
  return weights;
}

/** Brings the equations up to date with the star's flux, sky and model. */
export function linearize(equations: Equations, stride: number): Equations {
  const weights = (equations.weights ??= weigh(equations, stride));
  const { star, entries, modes, products, normal, projection } = equations;
  const { flux, sky, model } = star;
  const { offsets, values, variances } = star.stamp;
  const vectors = operands
    .reserve(3 * entries.length)
    .subarray(0, 3 * entries.length)
    .fill(0);
  let modelSquared = 0;
  let modelSum = 0;
  let overlap = 0;
  let residualSum = 0;
  let chiSquared = 0;
  let pixelCount = 0;
  let skyWeight = SKY_PIXELS / variances[entries.at(-1)!]!;
  for (let n = 0; n < entries.length; n++) {
    const weight = weights[n]!;
    if (weight === 0) continue;
    const mean = model[offsets[entries[n]!]!]!;
    const residual = values[entries[n]!]! - sky - flux * mean;
    modelSquared += weight * mean * mean;
    modelSum += weight * mean;
    overlap += weight * mean * residual;
    residualSum += weight * residual;
    chiSquared += weight * residual * residual;
    skyWeight += weight;
    pixelCount++;
    vectors[3 * n] = weight * mean;
    vectors[3 * n + 1] = weight;
    vectors[3 * n + 2] = weight * residual;
  }
  const along = applyToModes("projectThree", modes, vectors);
  const alongModel = along.subarray(0, MODE_COUNT);
  const alongSky = along.subarray(MODE_COUNT, 2 * MODE_COUNT);
  // The star's sky and flux are its own to choose, so whatever looks like a change of either is projected out.
  modelSquared -= modelSum ** 2 / skyWeight;
  overlap -= (modelSum * residualSum) / skyWeight;
  for (let j = 0; j < MODE_COUNT; j++) {
    alongModel[j]! -= (alongSky[j]! * modelSum) / skyWeight;
    const ofSky = alongSky[j]! / skyWeight;
    const ofModel = alongModel[j]! / modelSquared;
    projection[j] = flux * (along[2 * MODE_COUNT + j]! - ofSky * residualSum - ofModel * overlap);
    for (let k = 0; k <= j; k++) {
      const value =
        flux * flux * (products[j * MODE_COUNT + k]! - ofSky * alongSky[k]! - ofModel * alongModel[k]!);
      normal[j * MODE_COUNT + k] = normal[k * MODE_COUNT + j] = value;
    }
  }
  chiSquared -= residualSum ** 2 / skyWeight + overlap ** 2 / modelSquared;
  return Object.assign(equations, { chiSquared, pixelCount, signal: flux ** 2 * modelSquared });
}
