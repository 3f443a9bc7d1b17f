import { Image, type Ellipse } from "#image";
import { Correlator } from "#numerics";
import { clippedSky } from "#photometry";
import { clip, CLIPPING } from "../clip.js";
import { ringOf, scaled } from "../ellipse.js";
import { blanked } from "../maps/pixels.js";
import type { TargetMap } from "../maps/target-map.js";

/** The coarse scan, in semi-major axes of the shape. */
const SCAN = { outermost: 2.25, innermost: 0.75, count: 15 };
/** The fine scan divides each coarse step into this many. */
const FINE_STEPS = 20;
/** The smoothing kernel reaches this many standard deviations. */
const KERNEL_REACH = 4;

/** For each pixel of an axis, the sum of a centred profile over the pixels that exist. */
function weightsWithin(length: number, profile: Float64Array): Float64Array {
  const reach = profile.length >> 1;
  return Float64Array.from({ length }, (_, i) =>
    profile.subarray(Math.max(reach - i, 0), reach + length - i).reduce((sum, weight) => sum + weight),
  );
}

/** The Gaussian-weighted mean of the finite pixels around each finite pixel. */
export function smooth(image: Image, sigma: number): Image {
  const { width, height, pixels } = image;
  const reach = Math.min(Math.ceil(KERNEL_REACH * sigma), Math.max(width, height));
  const side = 2 * reach + 1;
  const profile = Float64Array.from({ length: side }, (_, i) => Math.exp(-0.5 * ((i - reach) / sigma) ** 2));
  const kernel = new Float64Array(side * side).map(
    (_, i) => profile[i % side]! * profile[Math.floor(i / side)]!,
  );
  const correlator = new Correlator({ width: side, height: side, pixels: kernel });
  const gaps = new Uint8Array(pixels.length);
  for (let i = 0; i < pixels.length; i++) if (!Number.isFinite(pixels[i])) gaps[i] = 1;
  const sums = correlator.correlate(image).pixels;
  // The weight that falls on the image is a product of its two axes' shares, less what falls in gaps.
  const lost = gaps.includes(1) ? correlator.correlate({ width, height, pixels: gaps }).pixels : undefined;
  const [alongX, alongY] = [weightsWithin(width, profile), weightsWithin(height, profile)];
  for (let y = 0, i = 0; y < height; y++) {
    for (let x = 0; x < width; x++, i++)
      sums[i] = gaps[i] ? NaN : sums[i]! / (alongX[x]! * alongY[y]! - (lost?.[i] ?? 0));
  }
  return new Image(width, height, sums);
}

/** The shape, scaled to where the smoothed map falls to `edgeSnr`; undefined if it is never that bright. */
export function findSize({ image, beam }: TargetMap, shape: Ellipse, edgeSnr: number): Ellipse | undefined {
  const smoothed = smooth(image, Math.sqrt(3) * beam);
  const sky = clip(blanked(smoothed, shape).pixels);
  const snrOf = (scale: number, width: number): number =>
    (clippedSky(smoothed, ringOf(shape, scale, scale + width), { ...CLIPPING, sigma: 2 }).median -
      sky.median) /
    sky.std;

  const step = (SCAN.outermost - SCAN.innermost) / (SCAN.count - 1);
  const scaleAt = (steps: number): number => SCAN.outermost - steps * step;
  let first = 0;
  while (!(snrOf(scaleAt(first), step) > edgeSnr)) if (++first === SCAN.count) return undefined;

  let best = { scale: scaleAt(first), miss: Infinity };
  const last = Math.min(first + 1, SCAN.count - 1);
  for (let fine = Math.max(first - 2, 0) * FINE_STEPS; fine <= last * FINE_STEPS; fine++) {
    const scale = scaleAt(fine / FINE_STEPS);
    const miss = Math.abs(snrOf(scale, Math.ceil(beam - 1e-6) / shape.a) - edgeSnr);
    if (miss < best.miss) best = { scale, miss };
  }
  return scaled(shape, best.scale);
}
