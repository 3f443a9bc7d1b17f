import { boxAround, clipBox, type Image, type Pixels } from "#image";
import { kernels, Scratch } from "#kernels";
import { addressOf } from "../canvas.js";
import type { IsolatedSource } from "../measurement/isolated-source.js";
import { inverse, momentsOf, type Moments, type Shape } from "../measurement/shape.js";

/** In pixels: the steps of the curve of growth. */
const RING = 0.25;
const LEAST_SKY_PIXELS = 20;
const CLIPPING_ROUNDS = 3;

const skyPixels = new Scratch(Float32Array);
const window = new Scratch(Float32Array);
const results = new Scratch(Float64Array);
/** For each residual image, whether all the variances that go with it are finite. */
const hasEveryVariance = new WeakMap<Image, boolean>();
let curveOfGrowth = new Float64Array(256);

export interface Sky {
  readonly level: number;
  /** Of `level`. */
  readonly variance: number;
}

interface EllipseSum {
  readonly flux: number;
  /** The sum of the pixels' variances. */
  readonly noise: number;
  readonly area: number;
  /** Whether pixels are missing. */
  readonly incomplete: boolean;
  readonly halfLightRadius: number;
}

/** Sums over the pixels in copies of a source's ellipse. Sizes are in units of its σ. */
export class KronEllipse {
  readonly #source: IsolatedSource;
  readonly #shape: Shape;
  readonly #moments: Moments;
  readonly #inverse: Moments;

  constructor(source: IsolatedSource, shape: Shape) {
    this.#source = source;
    this.#shape = shape;
    this.#moments = momentsOf(shape, 0);
    this.#inverse = inverse(this.#moments);
  }

  /** The clipped mean of a ring's pixels that have a variance. */
  skyBetween(inner: number, outer: number): Sky {
    const { address, width, height, x, y } = this.#pixelsWithin(outer, true);
    const { xx, xy } = this.#inverse;
    const { xx: across, yy } = this.#moments;
    const most =
      Math.min(2 * outer * Math.sqrt(across) + 2, width) * Math.min(2 * outer * Math.sqrt(yy) + 2, height);
    const values = skyPixels.reserve(Math.ceil(most)).byteOffset;
    const count = kernels().gatherRing(values, address, width, height, x, y, xx, yy, -xy / xx, inner, outer);
    if (count < LEAST_SKY_PIXELS) return { level: 0, variance: 0 };
    const out = results.reserve(3);
    kernels().clipMoments(out.byteOffset, values, count, CLIPPING_ROUNDS);
    return { level: out[1]!, variance: out[2]! ** 2 / out[0]! };
  }

  /** The light above `sky`, and the sum of that times its distance from the centre. */
  firstMoment(reach: number, sky: number): { light: number; moment: number } {
    const { address, width, height, x, y } = this.#pixelsWithin(reach, false);
    const { xx, xy } = this.#inverse;
    const out = results.reserve(3);
    kernels().firstMoment(
      out.byteOffset,
      address,
      width,
      height,
      x,
      y,
      xx,
      this.#moments.yy,
      -xy / xx,
      reach,
      sky,
    );
    return { light: out[0]!, moment: out[1]! };
  }

  sum(reach: number, sky: number): EllipseSum {
    const source = this.#source;
    const { image, exposure } = source;
    const ringCount = Math.ceil((reach * this.#shape.a + 1) / RING) + 2;
    if (curveOfGrowth.length < ringCount) curveOfGrowth = new Float64Array(2 * ringCount);
    const rings = curveOfGrowth.subarray(0, ringCount).fill(0);
    let flux = 0;
    let noise = 0;
    let area = 0;
    let incomplete = false;
    const { width, height, pixels } = image;
    const variances = exposure.variance.pixels;
    const { xx, xy } = this.#inverse;
    const { yy } = this.#moments;
    const top = source.y + reach * Math.sqrt(yy);
    for (let y = Math.ceil(source.y - reach * Math.sqrt(yy)) | 0; y <= top; y++) {
      const dy = y - source.y;
      const middle = source.x - (xy * dy) / xx;
      const chord = Math.sqrt(Math.max(reach * reach - (dy * dy) / yy, 0) / xx);
      for (let x = Math.ceil(middle - chord) | 0, last = Math.floor(middle + chord) | 0; x <= last; x++) {
        const isInside = x >= 0 && x < width && y >= 0 && y < height;
        const own = isInside ? variances[y * width + x]! : NaN;
        let value = isInside ? pixels[y * width + x]! - sky : NaN;
        if (!Number.isFinite(value)) {
          // A missing pixel is taken from the source's other side, or else as sky.
          value = image.get(Math.round(2 * source.x - x), Math.round(2 * source.y - y)) - sky || 0;
          incomplete = true;
        }
        flux += value;
        noise += Number.isFinite(own) ? own : noise / Math.max(area, 1);
        area++;
        rings[(Math.sqrt((x - source.x) * (x - source.x) + dy * dy) / RING) | 0]! += value;
      }
    }
    return { flux, noise, area, incomplete, halfLightRadius: radiusHolding(rings, flux / 2) };
  }

  /** The image as the kernels take it, and the centre on it. One that is not in their memory has a window copied. */
  #pixelsWithin(
    reach: number,
    needsVariance: boolean,
  ): Record<"address" | "width" | "height" | "x" | "y", number> {
    const { image, exposure, x, y } = this.#source;
    const variances = exposure.variance.pixels;
    const address = addressOf(image);
    if (address !== undefined) {
      if (!hasEveryVariance.has(image)) hasEveryVariance.set(image, areFinite(variances));
      if (!needsVariance || hasEveryVariance.get(image))
        return { address, width: image.width, height: image.height, x, y };
    }
    const halfSize = Math.ceil(reach * Math.sqrt(Math.max(this.#moments.xx, this.#moments.yy))) + 1;
    const { x0, y0, width, height } = clipBox(boxAround(this.#source, halfSize), image);
    const copy = window.reserve(width * height);
    for (let row = 0, to = 0; row < height; row++) {
      for (let i = (y0 + row) * image.width + x0, end = i + width; i < end; i++)
        copy[to++] = needsVariance && !Number.isFinite(variances[i]) ? NaN : image.pixels[i]!;
    }
    return { address: copy.byteOffset, width, height, x: x - x0, y: y - y0 };
  }
}

function areFinite(values: Pixels): boolean {
  let i = 0;
  // A sum tests four at once.
  while (
    i + 3 < values.length &&
    Number.isFinite(values[i]! + values[i + 1]! + values[i + 2]! + values[i + 3]!)
  )
    i += 4;
  return values.subarray(i).every(Number.isFinite);
}

/** Each ring's light is spread over a pixel's width, as the pixels behind it are. */
function radiusHolding(rings: Float64Array, light: number): number {
  const spread = 1 / RING;
  let [total, last] = [0, 0];
  for (let edge = 0; edge < rings.length + spread; edge++) {
    for (let k = 0; k < spread; k++)
      total += edge >= k && edge - k < rings.length ? rings[edge - k]! / spread : 0;
    if (total >= light)
      return Math.max((edge - (spread - 1) / 2 + (light - last) / (total - last)) * RING, RING);
    last = total;
  }
  return NaN;
}
