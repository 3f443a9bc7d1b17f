import type { Image, Mask } from "#image";
import { median, robustScatter } from "#numerics";
import { scanBrightPixels } from "../bright-pixels.js";
import { samplePixels } from "../pixels.js";

/** Fewer pixels than this at the top of the range could be chance. */
const MIN_PILE_UP = 5;
/** The top of a plateau, and the shoulder that it is compared with, as fractions of its height above the sky. */
const PLATEAU = 0.93;
const SHOULDER = 0.75;
/** In units of the noise: nothing lower above the sky is a plateau. */
const LEAST_HEIGHT = 10;

/**
 * The level at which stars are cut off, judged from the pixels; undefined if they are not.
 * It finds both a hard limit and the uneven plateaus of a flat-fielded frame or a photographic plate.
 */
export function findSaturation(image: Image): number | undefined {
  const { pixels } = image;
  const sample = samplePixels(image, 4000);
  const sky = median(sample);
  const noise = robustScatter(sample);
  if (!(noise > 0)) return undefined;
  let highest = -Infinity;
  let ties = 0;
  // The highest level that three pixels in a row reach, which hot pixels do not set.
  let top = -Infinity;
  scanBrightPixels(pixels, sky + LEAST_HEIGHT * noise, (indices) => {
    for (let k = 0; k < indices.length; k++) {
      const i = indices[k]!;
      const value = pixels[i]!;
      if (!(value > top && value < Infinity)) continue;
      const level = Math.min(value, pixels[i - 1] ?? NaN, pixels[i + 1] ?? NaN);
      if (level > top) top = level;
    }
  });
  if (!(top - sky > LEAST_HEIGHT * noise)) return undefined;

  const plateau = sky + PLATEAU * (top - sky);
  const shoulder = sky + SHOULDER * (top - sky);
  let onPlateau = 0;
  let onShoulder = 0;
  scanBrightPixels(pixels, shoulder, (indices) => {
    for (const i of indices) {
      const value = pixels[i]!;
      if (!(value >= shoulder && value < Infinity)) continue;
      if (value > highest) [highest, ties] = [value, 0];
      if (value === highest) ties++;
      if (value < plateau) onShoulder++;
      else if (pixels[i - 1]! >= plateau && pixels[i + 1]! >= plateau) onPlateau++;
    }
  });
  // A rounded peak has three times as many pixels on its shoulder as on its top.
  if (onPlateau >= MIN_PILE_UP && onPlateau > onShoulder) return plateau;
  return ties >= MIN_PILE_UP ? highest : undefined;
}

/** Sets SAT on the pixels at or above `level`, and returns their number. */
export function maskSaturated({ pixels }: Image, mask: Mask, level: number): number {
  const bit = mask.addPlane("SAT");
  let count = 0;
  scanBrightPixels(pixels, level, (indices) => {
    for (const i of indices) {
      if (!(pixels[i]! >= level)) continue;
      mask.pixels[i]! |= bit;
      count++;
    }
  });
  return count;
}
