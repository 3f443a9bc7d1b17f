import { warn } from "#core";
import {
  clipBox,
  Image,
  Mask,
  type Box,
  type Exposure,
  type ExposureParts,
  type ExtensionRole,
  type Header,
  type Observation,
} from "#image";
import { FileFormatWarning } from "../errors.js";
import type { Hdu } from "../fits/hdu.js";
import type { Section } from "../fits/region.js";
import { maskFromBits, maskFromQuality } from "./masks.js";

const SUSPECT_MASKED_SHARE = 0.8;

export type Companions = Partial<Record<ExtensionRole, Hdu>>;

/** The companion that says how noisy the pixels are. */
export const noiseMapOf = ({ variance, sigma, inverseVariance, weight }: Companions): Hdu | undefined =>
  variance ?? sigma ?? inverseVariance ?? weight;

/** The same pixels, with nothing else that a file would not keep. */
export const rewrapped = ({ width, height, pixels }: Image): Image => new Image(width, height, pixels);

/** The planes that go with an image. The mask and variance of the exposure that they were `written` from spare reading those. */
export async function readCompanions(
  image: Image,
  header: Header,
  companions: Companions,
  sectionOf: (hdu: Hdu) => Section,
  written?: Exposure,
): Promise<Pick<ExposureParts, "dq" | "variance" | "pixelArea"> & { mask: Mask }> {
  const { mask: planes, dq, area } = companions;
  const quality = await dq?.readBits(sectionOf(dq));
  const mask = planes
    ? maskFromBits(
        image,
        written ? written.mask.allocatedPixels : await planes.readBits(sectionOf(planes)),
        planes.header,
      )
    : quality
      ? maskFromQuality(image, quality, header, dq?.header.getNumber("BITPIX"))
      : new Mask(image.width, image.height);
  const noise = noiseMapOf(companions);
  const variance = written?.variance ? rewrapped(written.variance) : await noise?.readImage(sectionOf(noise));
  if (variance && noise !== companions.variance) {
    const { pixels } = variance;
    // A negative error stays negative, so that it is still seen to be none.
    for (let i = 0; i < pixels.length; i++)
      pixels[i] = noise === companions.sigma ? pixels[i]! * Math.abs(pixels[i]!) : 1 / pixels[i]!;
  }
  return { mask, dq: quality, variance, pixelArea: await area?.readImage(sectionOf(area)) };
}

/**
 * A pixel whose error is zero, negative or infinite has no data. Undefined if all are so: raw files carry an error
 * extension of zeros, to be filled in by calibration.
 */
export function maskMissingErrors(variance: Image | undefined, mask: Mask): Image | undefined {
  const hasError = (value: number): boolean => value > 0 && value < Infinity;
  if (!variance?.pixels.some(hasError)) return undefined;
  const { pixels } = variance;
  const bit = mask.addPlane("NO_DATA");
  for (let i = 0; i < pixels.length; i++) {
    if (hasError(pixels[i]!)) continue;
    mask.pixels[i]! |= bit;
    if (pixels[i]! <= 0) pixels[i] = Infinity;
  }
  return variance;
}

/** Warns of another program's mask that hides nearly every pixel with a value, as one that marks the good ones does. */
export function warnOfInvertedMask({ pixels }: Image, mask: Mask, hdu: Hdu | undefined): void {
  const [bits, bad] = [mask.allocatedPixels, mask.bitsOf(["BAD"])];
  if (!hdu || !bits) return;
  let hidden = 0;
  for (let i = 0; i < pixels.length; i++) if (bits[i]! & bad && pixels[i]) hidden++;
  if (hidden <= SUSPECT_MASKED_SHARE * pixels.length) return;
  const problem = `${hdu.place} marks ${Math.floor((100 * hidden) / pixels.length)}% of the pixels as bad.`;
  warn(new FileFormatWarning(`${problem} If it is 1 where they are good, invert it, or name it WEIGHT.`));
}

/** Sets NO_DATA on the pixels that never saw the sky. `box` is the part of the image that the mask covers. */
export function maskOutsideData(mask: Mask, { dataSection, overscanSection }: Observation, box?: Box): void {
  const { width, height } = mask;
  const onMask = ({ x0, y0, ...size }: Box): Box =>
    clipBox({ ...size, x0: x0 - (box?.x0 ?? 0), y0: y0 - (box?.y0 ?? 0) }, mask);
  if (overscanSection) mask.setBox(onMask(overscanSection.value), "NO_DATA");
  if (!dataSection) return;
  const data = onMask(dataSection.value);
  const margins = [
    { x0: 0, y0: 0, width: data.x0, height },
    { x0: data.x0 + data.width, y0: 0, width, height },
    { x0: 0, y0: 0, width, height: data.y0 },
    { x0: 0, y0: data.y0 + data.height, width, height },
  ];
  for (const margin of margins) mask.setBox(margin, "NO_DATA");
}
