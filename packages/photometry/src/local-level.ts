import type { Point } from "#image";
import { kernels, Scratch } from "#kernels";
import { medianInPlace } from "#numerics";
import { addressOf } from "./canvas.js";
import type { MaskedPixels } from "./pixels.js";

/** Wider rings are sampled, on a lattice that leaves about this many pixels. */
const MAX_PIXELS = 600;
/** The share of a flat ring's pixels that lie within 3σ of its level. */
const FLAT_SHARE = 0.95;
const few = new Float64Array(15);
const ring = new Scratch(Float32Array);
const moments = new Scratch(Float64Array);
const ordered = new Float64Array(4 * MAX_PIXELS);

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
  const step = Math.max(Math.round(Math.sqrt((Math.PI * (outer * outer - inner * inner)) / MAX_PIXELS)), 1);
  // Room for a thin ring, whose pixels are more than its area.
  const values = ring.reserve(ordered.length + 8 * Math.ceil(Math.min(outer, image.height)));
  const address = step === 1 ? addressOf(image) : undefined;
  const found =
    address === undefined
      ? gatherRing(values, image, centre, inner, outer, step)
      : kernels().gatherRing(
          values.byteOffset,
          address,
          image.width,
          image.height,
          centre.x,
          centre.y,
          1,
          1,
          0,
          inner,
          outer,
        );
  if (found === 0) return { level: 0, count: 0 };
  // Where the ring is flat, nearly all of it lies around the median of a few pixels, which is far cheaper.
  for (let k = 0; k < few.length; k++) few[k] = values[((k * found) / few.length) | 0]!;
  const rough = meanNear(medianInPlace(few), values, found, noise);
  if (rough.count > FLAT_SHARE * found) return meanNear(rough.level, values, found, noise);
  const count = Math.min(found, ordered.length);
  ordered.set(values.subarray(0, count));
  return meanNear(medianInPlace(ordered, count), values, found, noise);
}

/** Copies the usable pixels of a ring, every `step`th each way, and returns their number. */
function gatherRing(
  values: Float32Array,
  { width, height, pixels, mask, badBits = 0 }: MaskedPixels,
  centre: Point,
  inner: number,
  outer: number,
  step: number,
): number {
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
  return found;
}

/** The mean of those of the first `found` values that lie within 3σ of `middle`. */
function meanNear(middle: number, values: Float32Array, found: number, noise: number): LocalLevel {
  const out = moments.reserve(3);
  kernels().momentsNear(out.byteOffset, values.byteOffset, found, middle, 3 * noise);
  return out[0]! > 0 ? { level: out[1]!, count: out[0]! } : { level: middle, count: found };
}
