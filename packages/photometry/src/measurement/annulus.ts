import { forEachOverlap, UNUSABLE_PLANES, type Aperture, type Image, type MaskOptions } from "#image";
import { sigmaClip, type ClipOptions, type ClippedStatistics } from "#numerics";

/** Clipped statistics of the valid pixels whose centres lie in an aperture, which is usually an annulus. */
export function clippedSky(
  image: Image,
  aperture: Aperture,
  options: ClipOptions & MaskOptions = {},
): ClippedStatistics {
  const { mask, badBits = mask?.bitsOf(UNUSABLE_PLANES) ?? 0 } = options;
  const values: number[] = [];
  const collect = (x: number, y: number): void => {
    if (!(mask && mask.get(x, y) & badBits)) values.push(image.pixels[y * image.width + x]!);
  };
  forEachOverlap(image, aperture, collect, "center");
  return sigmaClip(values, options);
}
