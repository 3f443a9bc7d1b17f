import { InputError } from "#core";
import { boxAround, clipBox, isOnGrid, type SkyPosition } from "#image";
import { openExposure, type StoredExposure } from "#io";
import { interpolateBilinear } from "#numerics";
import { rememberLastFile } from "../file-cache.js";

const PLATES = { B: 3.381, R: 2.088, I: 1.487 };
const NEAR_INFRARED = { Z: 1.263, Y: 1.06, J: 0.709, H: 0.449, K: 0.302, Ks: 0.31 };

/** A / E(B−V), with E on the scale of Schlegel et al. (1998). From Schlafly & Finkbeiner (2011), except GALEX. */
const COEFFICIENTS = {
  GALEX: { FUV: 7.9, NUV: 8.0 },
  SDSS: { u: 4.239, g: 3.303, r: 2.285, i: 1.698, z: 1.263 },
  CTIO: { U: 4.107, B: 3.641, V: 2.682, R: 2.119, I: 1.516 },
  DSS: PLATES,
  DSS1: PLATES,
  DSS2: PLATES,
  "2MASS": { J: 0.723, H: 0.46, Ks: 0.31 },
  UKIRT: NEAR_INFRARED,
  VISTA: NEAR_INFRARED,
  Spitzer: { "3.6": 0.178, "4.5": 0.148, "5.8": 0.13, "8.0": 0.122 },
  WISE: { "3.4": 0.189, "4.6": 0.146 },
};

const simplified = (name: string): string => name.toLowerCase().replaceAll(/[^\p{L}\p{N}]/gu, "");

const BY_BAND = new Map(
  Object.entries(COEFFICIENTS).flatMap(([survey, bands]) =>
    Object.entries(bands).map(([band, value]) => [simplified(survey + band), value] as const),
  ),
);

/** R for a band's name, whatever its case and punctuation; 0 for a band that is not known. */
export const extinctionCoefficient = (band: string): number => BY_BAND.get(simplified(band)) ?? 0;

export const openDustMap = rememberLastFile(async (path): Promise<StoredExposure> => {
  const map = await openExposure(path);
  if (!map.wcs)
    throw new InputError(`The dust map ${path} has no usable WCS. Give an image of E(B−V) that has one.`);
  return map;
});

/** A dust map's value at a position, interpolated bilinearly; NaN off the map. It reads only the pixels there. */
export async function reddeningAt(path: string, position: SkyPosition): Promise<number> {
  const map = await openDustMap(path);
  const pixel = map.wcs!.skyToPixel(position);
  if (!isOnGrid(pixel, map)) return NaN;
  const box = clipBox(boxAround(pixel, 1), map);
  return interpolateBilinear(await map.hdu.readImage({ box, plane: 0 }), pixel.x - box.x0, pixel.y - box.y0);
}
