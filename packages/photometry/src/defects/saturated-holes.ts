import type { Image } from "#image";
import { median, robustScatter } from "#numerics";
import { scanBrightPixels } from "../bright-pixels.js";
import { samplePixels } from "../pixels.js";

const LARGEST_HOLE = 5000;
/** The least height of a hole's rim, as a share of the highest level, and in units of the noise. */
const [RIM_SHARE, RIM_SIGNIFICANCE] = [0.2, 100];

/**
 * The pixels of saturated cores that were written as 0, or that wrapped around to negative values: patches no brighter
 * than the sky, right inside a rim that is among the brightest things in the image.
 */
export function findSaturatedHoles(image: Image, saturation: number | undefined): number[] {
  const { width, pixels } = image;
  const sample = samplePixels(image, 4000);
  const [sky, noise] = [median(sample), robustScatter(sample)];
  if (!(noise > 0)) return [];
  const isLow = (value: number): boolean => value === 0 || value < sky - 5 * noise;
  let top = -Infinity;
  const seeds: number[] = [];
  const leastRim = sky + RIM_SIGNIFICANCE * noise;
  scanBrightPixels(pixels, leastRim, (indices) => {
    for (const i of indices) {
      const value = pixels[i]!;
      if (!(value > leastRim && value < Infinity)) continue;
      if (value > top) top = value;
      if (isLow(pixels[i + 1] ?? NaN)) seeds.push(i + 1);
    }
  });
  const rimLevel = Math.max(sky + RIM_SHARE * (Math.min(top, saturation ?? top) - sky), leastRim);

  const seen = new Set<number>();
  return seeds.flatMap((seed) => {
    if (seen.has(seed)) return [];
    const hole = new Set([seed]);
    const rim: number[] = [];
    for (const i of hole) {
      seen.add(i);
      if (hole.size > LARGEST_HOLE) return [];
      for (const next of [i - 1, i + 1, i - width, i + width]) {
        if (isLow(pixels[next] ?? NaN)) hole.add(next);
        else rim.push(pixels[next] ?? NaN);
      }
    }
    return median(rim) > rimLevel ? [...hole] : [];
  });
}
