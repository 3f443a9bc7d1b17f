import { Table, UNUSABLE_PLANES, type Exposure, type PhotoCalib, type Point, type Psf } from "#image";
import { median, type RandomStream } from "#numerics";
import { subtractBackground } from "#photometry";

/** The least distance between two stars: in FWHM, and in pixels. */
const SEPARATION = { fwhm: 8, pixels: 19 };
/** A cell is at least this many separations wide, which leaves its star room to move. */
const CELL_PER_SEPARATION = 1.25;
/** In magnitudes from the 5σ limit. */
const RANGE = { bright: -6.5, faint: 1 };
/** Below 1, this puts more stars near the limit, and fewer bright ones whose wings would cover the sky. */
const SKEW = 0.7;

export interface AutomaticStars {
  readonly psf: Psf;
  readonly photoCalib: PhotoCalib;
  /** In pixels. */
  readonly calibFluxRadius: number;
  readonly maxCount: number;
}

/** Stars all over the image's usable pixels, well apart, from bright to below the detection limit. */
export function chooseStars(exposure: Exposure, options: AutomaticStars, random: RandomStream): Table {
  const { image, mask } = exposure;
  const badBits = mask.bitsOf(UNUSABLE_PLANES);
  const positions = random.shuffled(spreadPoints(exposure, options, random)).filter((position) => {
    const [x, y] = [Math.round(position.x), Math.round(position.y)];
    return Number.isFinite(image.get(x, y)) && !(mask.get(x, y) & badBits);
  });
  const limit = limitingMagnitude(exposure, options, positions);
  const magOf = (row: number): number =>
    limit + RANGE.bright + (RANGE.faint - RANGE.bright) * ((row + 0.5) / positions.length) ** SKEW;
  return new Table({
    x: { values: Float64Array.from(positions, ({ x }) => x), unit: "pix" },
    y: { values: Float64Array.from(positions, ({ y }) => y), unit: "pix" },
    mag: { values: Float64Array.from(positions, (_, row) => magOf(row)), unit: "mag" },
  });
}

/** One point in each cell of a lattice, anywhere but near the cell's edge. */
function spreadPoints(
  { width, height }: Exposure,
  { psf, maxCount }: AutomaticStars,
  random: RandomStream,
): Point[] {
  const separation = Math.max(SEPARATION.fwhm * psf.fwhm, SEPARATION.pixels);
  const side = Math.max(CELL_PER_SEPARATION * separation, Math.sqrt((width * height) / maxCount));
  const columns = Math.min(Math.max(Math.floor(width / side), 1), maxCount);
  const rows = Math.min(Math.max(Math.floor(height / side), 1), Math.floor(maxCount / columns));
  const inCell = (index: number, size: number): number =>
    (index + 0.5) * size - 0.5 + random.uniform(-0.5, 0.5) * Math.max(size - separation, 1);
  return Array.from({ length: columns * rows }, (_, i) => ({
    x: inCell(i % columns, width / columns),
    y: inCell(Math.floor(i / columns), height / rows),
  }));
}

/** The magnitude at which a PSF fit has a signal to noise of 5. It is not finite on an image without noise. */
function limitingMagnitude(exposure: Exposure, options: AutomaticStars, positions: readonly Point[]): number {
  const { psf, photoCalib, calibFluxRadius } = options;
  const { variance } = exposure;
  const noise = variance
    ? Math.sqrt(median(positions.map(({ x, y }) => variance.get(Math.round(x), Math.round(y)))))
    : subtractBackground(exposure).background.medianRms;
  let sharpness = 0;
  for (const value of psf.computeImage().pixels) sharpness += value * value;
  return photoCalib.instFluxToMagnitude(
    ((5 * noise) / Math.sqrt(sharpness)) * psf.computeApertureFlux(calibFluxRadius),
  );
}
