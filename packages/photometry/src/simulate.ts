import { InputError } from "#core";
import { boxAround, clipBox, Exposure, Header, Image, Table, Wcs, type Point } from "#image";
import { RandomStream } from "#numerics";

/** A star to draw. */
export interface SimulatedStar extends Point {
  /** Its total counts, out to infinity. */
  readonly flux: number;
}

/** What {@link simulateStarField} draws. Lengths are in pixels, and light in counts. */
export interface StarFieldOptions {
  /** 512 by default. */
  readonly width?: number;
  /** The width by default. */
  readonly height?: number;
  /** The stars, or how many to scatter; 150 by default. */
  readonly stars?: number | readonly SimulatedStar[];
  /** The range of scattered stars' total fluxes, which are uniform in magnitude; 1,000 to 200,000 by default. */
  readonly fluxRange?: readonly [number, number];
  /** The least distance between scattered stars; 0 by default. */
  readonly minSeparation?: number;
  /** The least distance from a scattered star to the edge; 3 FWHM by default. */
  readonly margin?: number;
  /** Of the Moffat profile, before pixels integrate it; 3 by default. */
  readonly fwhm?: number;
  /** The steepness of its wings; 2.5 by default. */
  readonly beta?: number;
  /** The level per pixel; 200 by default. */
  readonly sky?: number;
  /** Electrons per count; 1 by default. */
  readonly gain?: number;
  /** The magnitude of one count of total flux, written as `MAGZP`. By default there is no such card, and `mag` uses 25. */
  readonly zeroPoint?: number;
  /** Whether to draw Poisson noise; true by default. */
  readonly noise?: boolean;
  /** Equal options give equal pixels; 0 by default. */
  readonly seed?: number;
}

/** A simulated image and what is in it. */
export interface StarField {
  /** With a WCS and a gain, and the sky still in it. */
  readonly exposure: Exposure;
  /** One row for each star: `id`, `x`, `y`, `ra`, `dec`, `flux` (total) and its `mag`. */
  readonly truth: Table;
}

/** Wings are drawn until they fall below this fraction of the sky's noise. */
const FAINTEST_DRAWN = 0.002;
const MAX_PLACEMENT_TRIES = 1000;

/**
 * A field of Moffat stars with Poisson noise. It shares no code with the PSF classes, so it can test them:
 * the light within radius r is 1 − (1 + (2^(1/β) − 1) (2r / FWHM)²)^(1 − β) of the total.
 */
export function simulateStarField(options: StarFieldOptions = {}): StarField {
  const {
    width = 512,
    height = width,
    fwhm = 3,
    beta = 2.5,
    sky = 200,
    gain = 1,
    seed = 0,
    zeroPoint,
  } = options;
  if (!(fwhm > 0 && beta > 1 && sky >= 0 && gain > 0)) {
    throw new InputError(
      `A star field needs fwhm > 0, beta > 1, sky ≥ 0 and gain > 0, not ${fwhm}, ${beta}, ${sky} and ${gain}.`,
    );
  }
  const { stars: wanted = 150, noise = true } = options;
  const stars =
    typeof wanted === "number"
      ? scatterStars(wanted, { margin: 3 * fwhm, ...options, width, height }, new RandomStream("stars", seed))
      : wanted;

  const image = Image.filled({ width, height }, sky);
  const faintest = (FAINTEST_DRAWN * Math.sqrt(Math.max(sky * gain, 1))) / gain;
  for (const star of stars) drawMoffat(image, star, fwhm, beta, faintest);
  const { pixels } = image;
  const random = new RandomStream("noise", seed);
  if (noise) for (let i = 0; i < pixels.length; i++) pixels[i] = random.poisson(gain * pixels[i]!) / gain;

  const wcs = Wcs.tan({
    center: { ra: 150, dec: 2 },
    pixel: { x: (width - 1) / 2, y: (height - 1) / 2 },
    scaleArcsec: 0.4,
  });
  const header = new Header({ OBJECT: "Simulated star field", BUNIT: "adu", GAIN: gain });
  if (zeroPoint !== undefined) header.set("MAGZP", zeroPoint);
  const positions = stars.map((star) => wcs.pixelToSky(star));
  const truth = new Table({
    id: Int32Array.from(stars, (_, i) => i + 1),
    x: { values: Float64Array.from(stars, ({ x }) => x), unit: "pix" },
    y: { values: Float64Array.from(stars, ({ y }) => y), unit: "pix" },
    ra: { values: Float64Array.from(positions, ({ ra }) => ra), unit: "deg" },
    dec: { values: Float64Array.from(positions, ({ dec }) => dec), unit: "deg" },
    flux: { values: Float64Array.from(stars, ({ flux }) => flux), unit: "adu" },
    mag: {
      values: Float64Array.from(stars, ({ flux }) => (zeroPoint ?? 25) - 2.5 * Math.log10(flux)),
      unit: "mag",
    },
  });
  return { exposure: new Exposure({ image, header, wcs, gain }), truth };
}

function scatterStars(
  count: number,
  options: StarFieldOptions & Record<"width" | "height" | "margin", number>,
  random: RandomStream,
): SimulatedStar[] {
  const { width, height, minSeparation = 0, fluxRange: [faint, bright] = [1000, 200_000] } = options;
  const margin = Math.min(options.margin, (Math.min(width, height) - 1) / 2);
  const stars: SimulatedStar[] = [];
  for (let tries = 0; stars.length < count; tries++) {
    if (tries > MAX_PLACEMENT_TRIES) {
      throw new InputError(
        `Only ${stars.length} of ${count} stars fit ${minSeparation} pixels apart. Lower minSeparation.`,
      );
    }
    const x = random.uniform(margin, width - 1 - margin);
    const y = random.uniform(margin, height - 1 - margin);
    if (minSeparation > 0 && stars.some((star) => (star.x - x) ** 2 + (star.y - y) ** 2 < minSeparation ** 2))
      continue;
    stars.push({ x, y, flux: faint * (bright / faint) ** random.uniform() });
    tries = 0;
  }
  return stars;
}

function drawMoffat(image: Image, star: SimulatedStar, fwhm: number, beta: number, faintest: number): void {
  const alphaSquared = fwhm ** 2 / 4 / (2 ** (1 / beta) - 1);
  const peak = (star.flux * (beta - 1)) / (Math.PI * alphaSquared);
  const brightness = (dx: number, dy: number): number =>
    peak * Math.exp(-beta * Math.log(1 + (dx * dx + dy * dy) / alphaSquared));
  const reach = Math.max(Math.sqrt(alphaSquared * (peak / faintest) ** (1 / beta)) || 0, 5 * fwhm);
  const { x0, y0, width, height } = clipBox(boxAround(star, Math.ceil(reach)), image);
  // Two-point Gauss–Legendre quadrature on each axis integrates a pixel; far out, its centre is enough.
  const node = 0.5 / Math.sqrt(3);
  for (let y = y0; y < y0 + height; y++) {
    for (let x = x0; x < x0 + width; x++) {
      const dx = x - star.x;
      const dy = y - star.y;
      const radiusSquared = dx * dx + dy * dy;
      if (radiusSquared > reach * reach) continue;
      image.pixels[y * image.width + x]! +=
        radiusSquared > 25 * fwhm * fwhm
          ? brightness(dx, dy)
          : (brightness(dx - node, dy - node) +
              brightness(dx + node, dy - node) +
              brightness(dx - node, dy + node) +
              brightness(dx + node, dy + node)) /
            4;
    }
  }
}
