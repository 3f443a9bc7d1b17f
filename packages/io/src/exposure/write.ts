import { Header, type Exposure, type Image } from "#image";
import { contentCards, isCommentary } from "../fits/keywords.js";
import { encodeFits, writeFits, type HduInit } from "../fits/write.js";
import { isConstant } from "../numeric-types.js";
import { characterizationHdu } from "./characterization.js";
import { factsToCards, isFactKeyword } from "./facts.js";
import { maskHdu } from "./masks.js";
import { withWcsCards, withoutAnyWcs } from "./wcs.js";

/** Room for an export's provenance, so that it can share the rest of its blocks with the stored file. */
const SPARE_CARDS = 72;

/** Smaller exposures gain too little from compressing or sharing. */
const isLarge = ({ width, height }: Exposure): boolean => width * height >= 2 ** 16;

/**
 * An exposure as the extensions `IMAGE`, `MASK` and, where it has them, `VARIANCE`, `DQ`, `AREA`, `PSF`, `CHECKS` and lookup tables.
 * A large mask or constant plane is written in compressed tiles, which lose nothing.
 * To put several in one file, give each its own `version`; `listExposures` reads them back.
 */
export function exposureHdus(exposure: Exposure, version?: number): HduInit[] {
  const { image, mask, variance, dq, pixelArea, characterization, psf, wcs } = exposure;
  const grid = wcs?.toHeader(undefined, version) ?? new Header();
  const cards = contentCards(exposure.header).filter(({ keyword }) => !isFactKeyword(keyword));
  const masked = maskHdu(mask);
  const model = psf?.serialize();
  const isTiled = isLarge(exposure);
  const planeOf = (data: Image): HduInit => ({ data, isTiled: isTiled && isConstant(data.pixels) });
  const hdus: (HduInit | undefined)[] = [
    {
      name: "IMAGE",
      data: image,
      header: withWcsCards(cards, exposure, version).merge(factsToCards(exposure)),
    },
    { name: "MASK", data: masked.data, header: masked.header?.merge(grid), isTiled },
    variance && { name: "VARIANCE", ...planeOf(variance), header: grid },
    dq && {
      name: "DQ",
      data: { values: dq, axes: [image.width, image.height] },
      header: grid,
      isTiled,
    },
    pixelArea && { name: "AREA", ...planeOf(pixelArea) },
    model && { name: "PSF", data: model.image, header: new Header(model.keywords) },
    characterization && characterizationHdu(characterization),
  ];
  return [
    ...hdus.flatMap((hdu) => (hdu ? [{ ...hdu, version }] : [])),
    ...(wcs?.toExtensions(version) ?? []),
  ];
}

/** The bytes of the file that {@link writeExposure} writes, a chunk at a time. */
export function encodeExposure(exposure: Exposure): Iterable<Uint8Array> {
  return encodeFits(fileHdus(exposure));
}

/** Writes a FITS file, atomically, from which `readExposure` gets everything back. */
export async function writeExposure(path: string, exposure: Exposure): Promise<void> {
  await writeFits(path, fileHdus(exposure));
}

/** The primary HDU repeats the cards about the observation, where other programs look for them. */
function fileHdus(exposure: Exposure): HduInit[] {
  const header = withoutAnyWcs(contentCards(exposure.header)).filter(
    ({ keyword }) => !isCommentary(keyword) && !isFactKeyword(keyword),
  );
  return [{ header, spareCards: isLarge(exposure) ? SPARE_CARDS : 0 }, ...exposureHdus(exposure)];
}
