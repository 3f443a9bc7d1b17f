import type { Image, Mask } from "#image";

const BLOCK = 8;
/** White noise turns at two pixels in three, and smoothed noise at fewer; a clean star turns once per row. */
const NOISY_TURNS = 0.2 * BLOCK * (BLOCK - 2);
/** How many varying blocks it takes to tell whether an image has noise. */
const BLOCKS_TO_JUDGE = 2000;

export interface BlockSurvey {
  /** The first pixel of each block whose pixels are all equal. */
  readonly flatBlocks: readonly number[];
  /** Whether the other blocks look like noise, as in any real image, or like a smooth drawing. */
  readonly isNoisy: boolean;
}

export function surveyBlocks(image: Image): BlockSurvey {
  const { width, height, pixels } = image;
  const stride = Math.ceil((width * height) / BLOCK ** 2 / BLOCKS_TO_JUDGE);
  const flatBlocks: number[] = [];
  let varying = 0;
  let judged = 0;
  let noisy = 0;
  for (let y = 0; y + BLOCK <= height; y += BLOCK) {
    for (let start = y * width; start + BLOCK <= (y + 1) * width; start += BLOCK) {
      if (!Number.isFinite(pixels[start])) continue;
      if (isFlat(image, start)) flatBlocks.push(start);
      else if (varying++ % stride === 0) {
        judged++;
        if (countTurns(image, start) > NOISY_TURNS) noisy++;
      }
    }
  }
  return { flatBlocks, isNoisy: noisy > judged / 2 };
}

function isFlat({ width, pixels }: Image, start: number): boolean {
  for (let row = start; row < start + BLOCK * width; row += width) {
    for (let i = row; i < row + BLOCK; i++) if (pixels[i] !== pixels[start]) return false;
  }
  return true;
}

function countTurns({ width, pixels }: Image, start: number): number {
  let turns = 0;
  for (let row = start; row < start + BLOCK * width; row += width) {
    for (let i = row + 1; i < row + BLOCK - 1; i++) {
      if ((pixels[i]! - pixels[i - 1]!) * (pixels[i]! - pixels[i + 1]!) > 0) turns++;
    }
  }
  return turns;
}

/**
 * Sets NO_DATA on the regions of one constant value in a noisy image, such as the padding around a mosaic,
 * and returns their number of pixels. Regions that are already saturated are left alone.
 */
export function maskFlatRegions(image: Image, mask: Mask): number {
  const { flatBlocks, isNoisy } = surveyBlocks(image);
  if (!isNoisy || flatBlocks.length === 0) return 0;
  const { width, pixels } = image;
  const bit = mask.addPlane("NO_DATA");
  const settled = mask.bitsOf(["NO_DATA", "SAT"]);
  const bits = mask.pixels;
  let count = 0;
  for (const seed of flatBlocks) {
    const belongs = (i: number): boolean => pixels[i] === pixels[seed] && !(bits[i]! & settled);
    const pending = [seed];
    for (let at = pending.pop(); at !== undefined; at = pending.pop()) {
      if (!belongs(at)) continue;
      const rowStart = at - (at % width);
      let start = at;
      while (start > rowStart && belongs(start - 1)) start--;
      for (let i = start; i < rowStart + width && belongs(i); i++) {
        bits[i]! |= bit;
        count++;
        // One seed for each run in the rows above and below.
        if (belongs(i - width) && (i === start || !belongs(i - width - 1))) pending.push(i - width);
        if (belongs(i + width) && (i === start || !belongs(i + width - 1))) pending.push(i + width);
      }
    }
  }
  return count;
}
