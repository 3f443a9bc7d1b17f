import { createHash } from "node:crypto";
import { InputError, type DataId } from "#core";

/** Part of what selects a {@link RandomStream}. A number and a bigint of equal value are the same key. */
export type RandomKey = string | number | bigint | DataId | undefined;

/** Below this mean, multiplying uniform deviates is quicker than rejection. */
const SMALL_POISSON_MEAN = 10;

function canonical(key: RandomKey): unknown {
  if (typeof key === "object") {
    const dimensions = Object.keys(key).sort();
    return dimensions.map((dimension) => [dimension, canonical(key[dimension])]);
  }
  return typeof key === "string" ? `"${key}` : String(key);
}

const rotate = (bits: number, by: number): number => (bits << by) | (bits >>> (32 - by));

function logFactorial(n: number): number {
  if (n < 10) return n < 2 ? 0 : Math.log(n) + logFactorial(n - 1);
  return (n + 0.5) * Math.log(n) - n + 0.5 * Math.log(2 * Math.PI) + (1 / 12 - 1 / (360 * n * n)) / n;
}

/**
 * Random numbers that follow from a key alone, so that results do not depend on the order of work:
 * `new RandomStream("noise", config.seed, this.dataId, row)`. The generator is xoshiro128**.
 */
export class RandomStream {
  readonly #state: Int32Array;
  #spareNormal = NaN;

  /** Equal keys give equal streams, and different keys independent ones. */
  constructor(...keys: RandomKey[]) {
    const digest = createHash("sha256")
      .update(JSON.stringify(keys.map(canonical)))
      .digest();
    this.#state = Int32Array.from([0, 4, 8, 12], (offset) => digest.readInt32LE(offset));
  }

  /** Uniform from `low` up to, but not including, `high`. */
  uniform(low = 0, high = 1): number {
    return low + ((high - low) * ((this.#next() >>> 5) * 2 ** 26 + (this.#next() >>> 6))) / 2 ** 53;
  }

  /** Normally distributed. */
  normal(mean = 0, sigma = 1): number {
    const spare = this.#spareNormal;
    this.#spareNormal = NaN;
    if (!Number.isNaN(spare)) return mean + sigma * spare;
    for (;;) {
      const u = (this.#next() + 0.5) / 2 ** 31;
      const v = (this.#next() + 0.5) / 2 ** 31;
      const radiusSquared = u * u + v * v;
      if (radiusSquared >= 1) continue;
      const scale = Math.sqrt((-2 * Math.log(radiusSquared)) / radiusSquared);
      this.#spareNormal = v * scale;
      return mean + sigma * u * scale;
    }
  }

  /** A Poisson count, exactly distributed at any mean. */
  poisson(mean: number): number {
    if (!(mean >= 0 && mean < Infinity)) {
      throw new InputError(`A Poisson mean must be finite and not negative, not ${mean}.`);
    }
    if (mean >= SMALL_POISSON_MEAN) return this.#poissonByRejection(mean);
    let product = this.#open();
    // e^−mean ≥ 1 − mean, which settles most faint pixels without the exponential.
    if (product <= 1 - mean) return 0;
    let count = 0;
    for (const limit = Math.exp(-mean); product > limit; count++) product *= this.#open();
    return count;
  }

  /** The items in a random order, in a new array. */
  shuffled<T>(items: Iterable<T>): T[] {
    const result = [...items];
    for (let i = result.length - 1; i > 0; i--) {
      const j = Math.floor(this.uniform(0, i + 1));
      [result[i], result[j]] = [result[j]!, result[i]!];
    }
    return result;
  }

  /** Hörmann's transformed rejection with squeeze (PTRS). */
  #poissonByRejection(mean: number): number {
    const b = 0.931 + 2.53 * Math.sqrt(mean);
    const a = -0.059 + 0.02483 * b;
    const squeeze = 0.9277 - 3.6224 / (b - 2);
    for (;;) {
      const u = this.#open() - 0.5;
      const v = this.#open();
      const margin = 0.5 - Math.abs(u);
      const count = Math.floor(((2 * a) / margin + b) * u + mean + 0.43);
      if (margin >= 0.07 && v <= squeeze) return count;
      if (count < 0 || (margin < 0.013 && v > margin)) continue;
      const envelope = (v * (1.1239 + 1.1328 / (b - 3.4))) / (a / (margin * margin) + b);
      if (Math.log(envelope) <= count * Math.log(mean) - mean - logFactorial(count)) return count;
    }
  }

  /** Uniform on (0, 1), with 32 bits. */
  #open(): number {
    return (this.#next() + 0.5) / 2 ** 32 + 0.5;
  }

  #next(): number {
    const state = this.#state;
    const s0 = state[0]!;
    const s1 = state[1]!;
    const s2 = state[2]! ^ s0;
    const s3 = state[3]! ^ s1;
    state[0] = s0 ^ s3;
    state[1] = s1 ^ s2;
    state[2] = s2 ^ (s1 << 9);
    state[3] = rotate(s3, 11);
    return Math.imul(rotate(Math.imul(s1, 5), 7), 9);
  }
}
