import { boxAround, clipBox, type Exposure, type Image, type Point, type Psf, type Stamp } from "#image";
import { withoutSignal, withVariance } from "../background/variance.js";
import { Canvas } from "../canvas.js";
import { SourceFlag } from "../flags.js";
import { localLevel } from "../local-level.js";
import { varianceFactor } from "../noise.js";
import { positivePart } from "../pixels.js";
import { outlineOfPsf, type Outline } from "../psf/outline.js";
import { shapeErrorOf } from "../psf/shape-error.js";

/** In pixels. A smaller move changes a flux by less than 10⁻⁴, so the star is not drawn again. */
const NEGLIGIBLE_SHIFT = 0.005;
/** Neighbours that put more than this fraction of a star's light under it make it a blend. */
const BLEND_FRACTION = 0.1;
const MIN_FIT_RADIUS = 2.5;
/** A bounded flux may be this many σ below zero. */
const DEEPEST = 3;

/** The radius of the fitted region, in FWHM. */
export const DEFAULT_FIT_RADIUS = 1.5;

export interface SceneOptions {
  /** The radius of the fitted region, in FWHM. */
  readonly fitRadius?: number | undefined;
  /** A star is drawn out to where it falls below this fraction of the noise. */
  readonly faintestDrawn?: number;
}

/** A point source in a {@link Scene}. Fluxes are totals over the whole PSF. */
export class SceneStar implements Point {
  flux = 0;
  /** Of `flux`, as if the star were alone; NaN until it has been fitted to valid pixels. */
  variance = NaN;
  sky = 0;
  /** The number of pixels behind `sky`. */
  skyCount = 0;
  flags = 0;
  fitRadius = 0;
  /** Whether its flux is kept from being more negative than noise could make it. */
  isBounded = false;
  /** The noise of a pixel nearby. */
  noise = NaN;
  /** The PSF at the star's position. `flux` times this is missing from the scene's residual. */
  stamp: Stamp | undefined;
  /** For an extended source, the model that is subtracted in place of that. */
  body: Stamp | undefined;
  /** The position for which `stamp` was made. */
  drawnAt: Point = { x: NaN, y: NaN };

  constructor(
    public x: number,
    public y: number,
  ) {}
}

/**
 * An image with a model of its stars subtracted. Fitting one star at a time to what the others leave converges
 * on the joint least-squares solution, at a cost that is linear in their number however crowded they are.
 */
export class Scene {
  /** The image minus all stars. Unusable pixels are NaN. */
  readonly residual: Image;
  readonly #canvas: Canvas;
  readonly #exposure: Exposure;
  readonly #psf: Psf;
  readonly outline: Outline;
  /** In FWHM. */
  readonly #fitRadius: number;
  readonly #faintestDrawn: number;
  readonly #saturatedBits: number;
  /** For each half size, the PSF's highest value outside a stamp that large; first, its peak. */
  readonly #envelope: Float64Array;

  private constructor(
    canvas: Canvas,
    exposure: Exposure,
    readonly variance: Image,
    psf: Psf,
    { fitRadius = DEFAULT_FIT_RADIUS, faintestDrawn = 0.05 }: SceneOptions,
  ) {
    this.#faintestDrawn = faintestDrawn;
    this.#canvas = canvas;
    this.residual = canvas.image;
    this.#exposure = exposure;
    this.#psf = psf;
    this.outline = outlineOfPsf(psf, exposure);
    this.#fitRadius = fitRadius;
    this.#saturatedBits = exposure.mask.bitsOf(["SAT"]);
    this.#envelope = envelopeOf(psf.at({ x: exposure.width / 2, y: exposure.height / 2 }));
  }

  /** The scene's residual and its stars' stamps are valid only during `work`. */
  static open<T>(exposure: Exposure, psf: Psf, options: SceneOptions, work: (scene: Scene) => T): T {
    const { variance } = withVariance(exposure);
    return Canvas.open(exposure, (canvas) => work(new Scene(canvas, exposure, variance, psf, options)));
  }

  /** Draws and fits new stars: brightest first, or a faint one would start by claiming its neighbour's wings. */
  placeAll(stars: readonly SceneStar[]): void {
    const brightness = ({ x, y }: Point): number => this.residual.get(Math.round(x), Math.round(y)) || 0;
    const ranked = stars.map((star) => ({ star, peak: brightness(star) })).sort((a, b) => b.peak - a.peak);
    for (const { star } of ranked) this.#place(star);
  }

  /** Calls `locate` while the star's own light is back in the residual, then fits the star where that says. */
  move(star: SceneStar, locate: () => Point): void {
    this.#restore(star);
    star.body = undefined;
    const filled = star.flags & SourceFlag.BAD_PIXEL ? this.#fillGaps(star) : [];
    ({ x: star.x, y: star.y } = locate());
    for (const i of filled) this.residual.pixels[i] = NaN;
    const isStill = (star.x - star.drawnAt.x) ** 2 + (star.y - star.drawnAt.y) ** 2 < NEGLIGIBLE_SHIFT ** 2;
    if (isStill) this.#fit(star, star.stamp!, 0);
    else this.#place(star);
  }

  /** Calls `look` while the star's own light is back in the residual. It may return a body to be subtracted from now on. */
  visit(star: SceneStar, look: () => Stamp | undefined): void {
    this.#restore(star);
    star.body = look();
    this.#canvas.add(star.body ?? star.stamp!, star.body ? -1 : -star.flux);
  }

  /** Puts a star's light back for good. */
  remove(star: SceneStar): void {
    this.#restore(star);
    [star.flux, star.body] = [0, undefined];
  }

  #restore(star: SceneStar): void {
    this.#canvas.add(star.body ?? star.stamp!, star.body ? 1 : star.flux);
  }

  /** Writes the model into the unusable pixels under a star, so that they do not push its centre away. Returns them. */
  #fillGaps({ stamp, flux, sky }: SceneStar): number[] {
    const { x0, y0, width, height } = clipBox(stamp!, this.residual);
    const filled: number[] = [];
    for (let y = y0; y < y0 + height; y++) {
      for (let x = x0; x < x0 + width; x++) {
        if (!Number.isNaN(this.residual.get(x, y))) continue;
        this.residual.set(x, y, sky + flux * stamp!.get(x - stamp!.x0, y - stamp!.y0));
        filled.push(y * this.residual.width + x);
      }
    }
    return filled;
  }

  #place(star: SceneStar): void {
    const { fwhm, length } = this.outline;
    const usualRadius = Math.max(
      this.#fitRadius * this.#psf.fwhmAt(star) + (length - fwhm) / 2,
      MIN_FIT_RADIUS,
    );
    star.fitRadius = this.#radiusPastSaturation(star, usualRadius);
    star.noise = this.#noiseNear(star);
    const peak = this.residual.get(Math.round(star.x), Math.round(star.y)) - star.sky;
    const brightness =
      star.fitRadius > usualRadius ? Infinity : Math.max(star.flux, peak / this.#envelope[0]! || 0);
    let halfSize = Math.ceil(star.fitRadius + 0.5);
    while (
      halfSize < this.#psf.halfSize &&
      brightness * this.#envelope[halfSize]! > this.#faintestDrawn * star.noise
    )
      halfSize++;
    const box = boxAround(star, halfSize);
    star.stamp = this.#canvas.newStamp(box, star.stamp);
    star.drawnAt = { x: star.x, y: star.y };
    this.#psf.render(star, box, star.stamp.pixels);
    this.#fit(star, star.stamp, 0);
  }

  /** Fits a placed star again, and returns the change in its flux. */
  refit(star: SceneStar): number {
    const before = star.flux;
    if (star.body) {
      this.#restore(star);
      this.#fit(star, star.stamp!, 0);
      this.#canvas.add(star.stamp!, star.flux);
      this.#canvas.add(star.body, -1);
    } else this.#fit(star, star.stamp!, before);
    return star.flux - before;
  }

  /** Measures the level that a placed star stands on, in a ring from which all stars are subtracted. */
  measureSky(star: SceneStar): void {
    const inner = star.fitRadius + 0.5 * this.#psf.fwhm;
    const { level, count } = localLevel(
      this.residual,
      star,
      inner,
      inner + Math.max(2.5 * this.#psf.fwhm, 5),
      star.noise,
    );
    star.sky = level;
    star.skyCount = count;
  }

  /** `drawn` is the flux with which the star is at present subtracted. */
  #fit(star: SceneStar, stamp: Stamp, drawn: number): void {
    const { width, height, pixels: residuals } = this.residual;
    const { image, mask, gain, characterization } = this.#exposure;
    const data = image.pixels;
    const bits = mask.allocatedPixels;
    const variances = this.variance.pixels;
    const profile = stamp.pixels;
    const { x, y, fitRadius, sky } = star;
    const perCount = gain === undefined ? 0 : 1 / gain;
    const skyVariance = star.noise * star.noise;
    const guess = Math.max(star.flux, 0);
    const { psfResidual = 0 } = characterization ?? {};
    const modelError = shapeErrorOf(psfResidual) ** 2 * guess * this.#envelope[0]!;
    const isInside =
      x - fitRadius > -1 && y - fitRadius > -1 && x + fitRadius < width && y + fitRadius < height;
    let flags: number = isInside ? 0 : SourceFlag.EDGE;
    let normal = 0;
    let projection = 0;
    let weightSum = 0;
    let noise = 0;
    let skyNoise = 0;
    let weightSquares = 0;
    let neighbours = 0;

    for (let row = Math.max(Math.ceil(y - fitRadius), 0) | 0; row <= y + fitRadius && row < height; row++) {
      const chord = Math.sqrt(Math.max(fitRadius * fitRadius - (row - y) * (row - y), 0));
      const last = Math.min(Math.floor(x + chord), width - 1) | 0;
      const stampRow = (row - stamp.y0) * stamp.width - stamp.x0;
      for (let column = Math.max(Math.ceil(x - chord), 0) | 0; column <= last; column++) {
        const i = row * width + column;
        const variance = variances[i]!;
        if (bits !== undefined && bits[i]! & this.#saturatedBits) {
          flags |= SourceFlag.SATURATED;
          continue;
        }
        if (!Number.isFinite(residuals[i]! + variance) || variance <= 0) {
          flags |= SourceFlag.BAD_PIXEL;
          continue;
        }
        const p = profile[stampRow + column]!;
        const own = residuals[i]! + drawn * p;
        const others = data[i]! - own;
        const model = positivePart(others + guess * p);
        // Where noise makes the PSF negative, a source that is wider than it must not count against itself.
        const ofSky = withoutSignal(variance, data[i]!, perCount);
        const weight = positivePart(p) / (ofSky + (perCount + modelError) * model);
        normal += weight * p;
        projection += weight * (own - sky);
        weightSum += weight;
        noise += weight * weight * variance;
        skyNoise += weight * weight * (ofSky > skyVariance ? skyVariance : ofSky);
        weightSquares += weight * weight;
        neighbours += weight * others;
      }
    }

    const hasData = normal > 0;
    const correlation = characterization?.noiseCorrelation ?? 1;
    const correlatedNoise = (varianceFactor(correlation, weightSum ** 2 / weightSquares) - 1) * skyNoise;
    const levelNoise = star.skyCount > 0 ? (correlation * (weightSum * star.noise) ** 2) / star.skyCount : 0;
    const least = star.isBounded ? -DEEPEST * Math.sqrt(noise) : -Infinity;
    star.flux = hasData ? Math.max(projection, least) / normal : 0;
    star.variance = hasData ? (noise + correlatedNoise + levelNoise) / (normal * normal) : NaN;
    if (neighbours > Math.max(BLEND_FRACTION * Math.abs(projection), Math.sqrt(noise)))
      flags |= SourceFlag.BLENDED;
    star.flags = hasData ? flags : flags | SourceFlag.NO_DATA;
    this.#canvas.add(stamp, drawn - star.flux);
  }

  /** The usual fit radius, widened until a saturated core is the smaller part of the region. */
  #radiusPastSaturation(centre: Point, usual: number): number {
    const bits = this.#exposure.mask.allocatedPixels;
    let radius = usual;
    for (; bits && radius < this.#psf.halfSize; radius *= 1.25) {
      const { x0, y0, width, height } = clipBox(boxAround(centre, Math.floor(radius)), this.residual);
      let saturated = 0;
      for (let y = y0; y < y0 + height; y++) {
        for (let x = x0; x < x0 + width; x++)
          if (bits[y * this.residual.width + x]! & this.#saturatedBits) saturated++;
      }
      if (saturated <= radius * radius) break;
    }
    return radius;
  }

  /** The least noise at four points around the star, which its own light hardly raises. */
  #noiseNear({ x, y, fitRadius }: SceneStar): number {
    const { width, height } = this.variance;
    let least = Infinity;
    for (let corner = 0; corner < 4; corner++) {
      const column = Math.min(Math.max(Math.round(x + (corner & 1 ? 2 : -2) * fitRadius), 0), width - 1);
      const row = Math.min(Math.max(Math.round(y + (corner & 2 ? 2 : -2) * fitRadius), 0), height - 1);
      const variance = this.variance.get(column, row);
      if (variance > 0 && variance < least) least = variance;
    }
    return Math.sqrt(least < Infinity ? least : this.variance.get(Math.round(x), Math.round(y)) || 0);
  }
}

function envelopeOf(psf: Psf): Float64Array {
  const { halfSize } = psf;
  const { pixels, width } = psf.computeImage();
  const envelope = new Float64Array(halfSize + 2);
  pixels.forEach((value, i) => {
    const ring = Math.max(Math.abs((i % width) - halfSize), Math.abs(Math.floor(i / width) - halfSize));
    envelope[ring] = Math.max(envelope[ring]!, value);
  });
  for (let ring = halfSize; ring >= 0; ring--)
    envelope[ring] = Math.max(envelope[ring]!, envelope[ring + 1]!);
  return envelope;
}
