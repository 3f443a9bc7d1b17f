import type { Point } from "#image";
import { medianInPlace } from "#numerics";
import type { MaskedPixels } from "./pixels.js";

/** Wider rings are sampled, on a lattice that leaves about this many pixels. */
const MAX_PIXELS = 600;
const values = new Float64Array(4 * MAX_PIXELS);

export interface LocalLevel {
  /** 0 if the ring has no valid pixel. */
  readonly level: number;
  /** The number of pixels that were averaged. */
  readonly count: number;
}

/**
 * The mean of a ring's pixels within three times `noise` of their median. Knowing the noise saves
 * the rounds of `sigmaClip`, which matters when every source needs a level.
 */
export function localLevel(
  image: MaskedPixels,
  centre: Point,
  inner: number,
  outer: number,
  noise: number,
): LocalLevel {
  const { width, height, pixels, mask, badBits = 0 } = image;
  const step = Math.max(Math.round(Math.sqrt((Math.PI * (outer * outer - inner * inner)) / MAX_PIXELS)), 1);
  const left = Math.max(Math.ceil(centre.x - outer), 0) | 0;
  const right = Math.min(Math.floor(centre.x + outer), width - 1) | 0;
  const top = Math.min(Math.floor(centre.y + outer), height - 1) | 0;
  let found = 0;
  for (let y = Math.max(Math.ceil(centre.y - outer), 0) | 0; y <= top; y += step) {
    const dySquared = (y - centre.y) * (y - centre.y);
    for (let x = left; x <= right; x += step) {
      const radiusSquared = (x - centre.x) * (x - centre.x) + dySquared;
      if (radiusSquared < inner * inner || radiusSquared > outer * outer) continue;
      const value = pixels[y * width + x]!;
      if (Number.isFinite(value) && !(mask && mask[y * width + x]! & badBits)) values[found++] = value;
    }
  }
  if (found === 0) return { level: 0, count: 0 };

  const median = medianInPlace(values, found);
  let sum = 0;
  let count = 0;
  for (let i = 0; i < found; i++) {
    const offset = values[i]! - median;
    if (!(Math.abs(offset) <= 3 * noise)) continue;
    sum += offset;
    count++;
  }
  return count > 0 ? { level: median + sum / count, count } : { level: median, count: found };
}
