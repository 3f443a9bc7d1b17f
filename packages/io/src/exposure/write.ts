import { isDeepStrictEqual } from "node:util";
import { withWarningHandler } from "#core";
import { Header, Wcs, type Exposure } from "#image";
import { contentCards, isCommentary } from "../fits/keywords.js";
import { encodeFits, writeFits, type HduInit } from "../fits/write.js";
import { factsToCards, isFactKeyword } from "./facts.js";
import { maskHdu } from "./masks.js";
import { quietWcsOf } from "./read.js";

/** Cards of any WCS, main or alternate, which only make sense beside pixels. */
const AXIS_KEYWORD =
  /^(WCSAXES|(CTYPE|CUNIT|CRPIX|CRVAL|CDELT|CROTA|CRDER|CSYER|CNAME)\d+|(CD|PC|PV|PS)\d+_\d+)[A-Z]?$/;
const FURTHER_AXIS = /^(WCSAXES|C[A-Z]{4}[3-9]|(CD|PC)([3-9]_\d|\d_[3-9])|P[VS][3-9]_\d+)[A-Z]?$/;

/**
 * An exposure as the extensions `IMAGE`, `MASK` and, where it has them, `VARIANCE`, `DQ` and `PSF`.
 * To put several in one file, give each its own `version`; `listExposures` reads them back.
 */
export function exposureHdus(exposure: Exposure, version?: number): HduInit[] {
  const { image, mask, variance, dq, psf, wcs } = exposure;
  const grid = wcs?.toHeader() ?? new Header();
  const masked = maskHdu(mask);
  const model = psf?.serialize();
  const hdus: (HduInit | undefined)[] = [
    { name: "IMAGE", data: image, header: imageHeader(exposure).merge(factsToCards(exposure)) },
    { name: "MASK", data: masked.data, header: masked.header?.merge(grid) },
    variance && { name: "VARIANCE", data: variance, header: grid },
    dq && { name: "DQ", data: { values: dq, axes: [image.width, image.height] }, header: grid },
    model && { name: "PSF", data: model.image, header: new Header(model.keywords) },
  ];
  return hdus.flatMap((hdu) => (hdu ? [{ ...hdu, version }] : []));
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
  const header = Wcs.removeFrom(contentCards(exposure.header)).filter(
    ({ keyword }) => !isCommentary(keyword) && !AXIS_KEYWORD.test(keyword) && !isFactKeyword(keyword),
  );
  return [{ header }, ...exposureHdus(exposure)];
}

/** The exposure's cards. Those of its WCS are rewritten unless they say, plainly, just what its `wcs` does. */
function imageHeader({ header: original, wcs }: Exposure): Header {
  const header = contentCards(original).filter(
    ({ keyword }) => !isFactKeyword(keyword) && !FURTHER_AXIS.test(keyword),
  );
  // The cards of a WCS that we cannot use may still serve another program.
  if (!wcs) return quietWcsOf(header) ? Wcs.removeFrom(header) : header;
  const doubts: unknown[] = [];
  const stated = withWarningHandler(
    (warning) => doubts.push(warning),
    () => Wcs.fromHeader(header),
  );
  const forms = [/^PC\d_\d$/, /^CD\d_\d$/, /^CROTA2$/].filter((form) =>
    header.cards.some(({ keyword }) => form.test(keyword)),
  );
  const isPlain = doubts.length === 0 && forms.length <= 1;
  return isPlain && isDeepStrictEqual(stated?.toHeader().cards, wcs.toHeader().cards)
    ? header
    : wcs.toHeader(header);
}
