import { PhotoCalib, type Exposure } from "#image";

const ZERO_POINT_KEYWORDS = ["MAGZP", "MAGZERO", "ZEROPT", "PHOTZP"];
const ARCSEC_PER_RADIAN = (180 / Math.PI) * 3600;
const NANOJANSKY_PER_NANOMAGGY = 10 ** (0.4 * (31.4 - 22.5));
const NANOJANSKY_BY_PREFIX: Readonly<Record<string, number>> = {
  n: 1,
  u: 1e3,
  µ: 1e3,
  micro: 1e3,
  m: 1e6,
  "": 1e9,
  k: 1e12,
};
const FLUX_UNIT =
  /^(n|u|µ|micro|m|k|)(?:jy|jansky)(?:(?:\/|per|\.)?(pix(?:el)?|sr|ster(?:adian)?|arcsec)(?:\*\*|\^)?\(?(-?[12])?\)?)?$/i;

/** A calibration, and in words where it came from. */
export interface Calibration {
  /** The zero point and its radius. */
  readonly photoCalib: PhotoCalib;
  /** Such as `the header's MAGZP`. */
  readonly origin: string;
}

/** The calibration of total flux that a physical `BUNIT` or a zero-point card gives. */
export function calibrationFromHeader(exposure: Exposure): Calibration | undefined {
  const unit = exposure.header.getString("BUNIT") ?? "";
  const nanojansky = nanojanskyPerCount(unit.replaceAll(/\s/g, ""), exposure);
  if (nanojansky > 0) {
    return {
      photoCalib: PhotoCalib.fromNanojansky(nanojansky, Infinity),
      origin: `the header's BUNIT, ${unit}`,
    };
  }
  for (const keyword of ZERO_POINT_KEYWORDS) {
    const zeroPoint = exposure.header.getNumber(keyword) ?? NaN;
    // Pipelines write 99 or −999 for a zero point that they could not measure.
    if (Math.abs(zeroPoint) < 90) {
      return {
        photoCalib: new PhotoCalib({ zeroPoint, calibFluxRadius: Infinity }),
        origin: `the header's ${keyword}`,
      };
    }
  }
  return undefined;
}

/** NaN unless the unit is a flux density per pixel, or per solid angle with a known pixel size. */
function nanojanskyPerCount(unit: string, exposure: Exposure): number {
  if (/^(nanomagg(y|ies|ys)|nmgy)(\/pix(el)?)?$/i.test(unit)) return NANOJANSKY_PER_NANOMAGGY;
  const match = FLUX_UNIT.exec(unit);
  if (!match) return NaN;
  const [, prefix = "", per = "pixel"] = match;
  const isPerSteradian = /^s/i.test(per);
  // Old headers are in one case throughout, where M is mega before /sr and otherwise milli.
  const isMega = unit.startsWith("MJy") || (/^m$/i.test(prefix) && isPerSteradian && !unit.startsWith("mJy"));
  const scale = isMega ? 1e15 : NANOJANSKY_BY_PREFIX[prefix.toLowerCase()]!;
  if (/^p/i.test(per)) return scale;
  return (scale * pixelAreaArcsec2(exposure)) / (isPerSteradian ? ARCSEC_PER_RADIAN ** 2 : 1);
}

function pixelAreaArcsec2({ wcs, header, width, height }: Exposure): number {
  if (wcs) return wcs.pixelScaleArcsec({ x: (width - 1) / 2, y: (height - 1) / 2 }) ** 2;
  const side = header.getNumber("PIXSCALE") ?? header.getNumber("PIXSCAL1") ?? NaN;
  return (header.getNumber("PIXAR_SR") ?? NaN) * ARCSEC_PER_RADIAN ** 2 || side * side;
}
