import type { Image, Pixels, Stamp } from "#image";
import type { RandomStream } from "#numerics";

/** Gives noise-free counts their photon noise, in place. Those that are not positive get none. */
export type AddNoise = (counts: Pixels, gain: number, random: RandomStream) => void;

export const addPoissonNoise: AddNoise = (counts, gain, random) => {
  for (let i = 0; i < counts.length; i++)
    if (counts[i]! > 0) counts[i] = random.poisson(gain * counts[i]!) / gain;
};

/** For a coadd, whose pixels are averages and not whole numbers of photons. */
export const addGaussianNoise: AddNoise = (counts, gain, random) => {
  for (let i = 0; i < counts.length; i++)
    if (counts[i]! > 0) counts[i] = random.normal(counts[i], Math.sqrt(counts[i]! / gain));
};

/** Raises a variance plane by the positive counts of a stamp that lies on it, over the gain. */
export function addVariance({ width, pixels }: Image, counts: Stamp, gain: number): void {
  const added = counts.pixels;
  const half = 0.5 / gain;
  for (let row = 0, from = 0; row < counts.height; row++) {
    for (let to = (counts.y0 + row) * width + counts.x0, end = to + counts.width; to < end; to++, from++) {
      // The positive part, without a branch that noise would make unpredictable.
      pixels[to]! += (added[from]! + Math.abs(added[from]!)) * half;
    }
  }
}
