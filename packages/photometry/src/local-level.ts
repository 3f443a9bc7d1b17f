import type { Point } from "#image";
import { medianInPlace } from "#numerics";
import type { MaskedPixels } from "./pixels.js";

/** Wider rings are sampled, on a lattice that leaves about this many pixels. */
const MAX_PIXELS = 600;
/** The share of a flat ring's pixels that lie within 3σ of its level. */
const FLAT_SHARE = 0.95;
const few = new Float64Array(15);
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
  const top = Math.min(Math.floor(centre.y + outer), height - 1) | 0;
  let found = 0;
  for (let y = Math.max(Math.ceil(centre.y - outer), 0) | 0; y <= top; y += step) {
    const dySquared = (y - centre.y) * (y - centre.y);
    const chord = Math.sqrt(Math.max(outer * outer - dySquared, 0));
    const hole = Math.sqrt(Math.max(inner * inner - dySquared, 0));
    const holeStart = Math.ceil(centre.x - hole) | 0;
    const holeEnd = Math.ceil(centre.x + hole) | 0;
    const last = Math.min(Math.floor(centre.x + chord), width - 1) | 0;
    for (let x = Math.max(Math.ceil(centre.x - chord), 0) | 0; x <= last; x += step) {
      if (x >= holeStart && x < holeEnd) continue;
      const value = pixels[y * width + x]!;
      if (Number.isFinite(value) && !(mask && mask[y * width + x]! & badBits)) values[found++] = value;
    }
  }
  if (found === 0) return { level: 0, count: 0 };
  // Where the ring is flat, nearly all of it lies around the median of a few pixels, which is far cheaper.
  for (let k = 0; k < few.length; k++) few[k] = values[Math.floor((k * found) / few.length)]!;
  const rough = meanNear(medianInPlace(few), found, noise);
  if (rough.count > FLAT_SHARE * found) return meanNear(rough.level, found, noise);
  return meanNear(medianInPlace(values, found), found, noise);
}

/** The mean of those of the first `found` values that lie within 3σ of `middle`. */
function meanNear(middle: number, found: number, noise: number): LocalLevel {
  let sum = 0;
  let count = 0;
  for (let i = 0; i < found; i++) {
    const offset = values[i]! - middle;
    if (!(Math.abs(offset) <= 3 * noise)) continue;
    sum += offset;
    count++;
  }
  return count > 0 ? { level: middle + sum / count, count } : { level: middle, count: found };
}
