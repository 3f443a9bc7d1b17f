import { Header, PhotoCalib, type Exposure, type ExposureParts } from "#image";
import { scalingIn } from "../fits/scaling.js";

/** The members of an exposure that single cards hold. */
export type Facts = Pick<ExposureParts, "gain" | "saturation" | "photoCalib" | "visitInfo">;

/** Marks an image that skytask wrote, whose facts are exactly those in its own cards. Its value is a format version. */
export const FORMAT_KEYWORD = "SKYEXPO";
export const FORMAT_VERSION = 1;

export const isFactKeyword = (keyword: string): boolean =>
  /^SKY(EXPO|GAIN|SATUR|ZP|ZPRAD|SIMUL)$/.test(keyword);

export function factsToCards({ gain, saturation, photoCalib, visitInfo }: Exposure): Header {
  return new Header([
    { keyword: FORMAT_KEYWORD, value: FORMAT_VERSION, comment: "Version of the skytask exposure format" },
    { keyword: "SKYGAIN", value: gain, comment: "Electrons per image unit" },
    { keyword: "SKYSATUR", value: saturation, comment: "Saturation level, in image units" },
    { keyword: "SKYZP", value: photoCalib?.zeroPoint, comment: "Magnitude of one count" },
    { keyword: "SKYZPRAD", value: photoCalib?.calibFluxRadius, comment: "[pixel] Radius of the calibration" },
    {
      keyword: "SKYSIMUL",
      value: visitInfo.hasSimulatedContent,
      comment: "Whether it has synthetic sources",
    },
  ]).filter(({ value }) => value !== undefined);
}

export function factsFromCards(header: Header): Facts {
  // FITS has no infinite number, so one is stored as text.
  const number = (keyword: string): number | undefined =>
    header.has(keyword) ? Number(header.get(keyword)) : undefined;
  const zeroPoint = number("SKYZP");
  return {
    gain: number("SKYGAIN"),
    saturation: number("SKYSATUR"),
    photoCalib:
      zeroPoint === undefined
        ? undefined
        : new PhotoCalib({ zeroPoint, calibFluxRadius: number("SKYZPRAD") }),
    visitInfo: { hasSimulatedContent: header.get("SKYSIMUL") === true },
  };
}

const COUNTS = /^(|adus?|dns?|counts?|cts?|data ?(value|number)s?)( ?(\/|per) ?pix(el)?)?$/i;
const ELECTRONS = /^(electrons?|e-?)( ?(\/|per) ?pix(el)?)?$/i;
const GAIN_KEYWORDS = ["EGAIN", "GAIN", "ATODGAIN", "CCDGAIN", "ESO DET OUT1 CONAD"];
const SATURATION_KEYWORDS = ["SATURATE", "SATLEVEL", "SATURATION", "SATUR"];
/** Cards of the amateur capture programs in which GAIN is an amplifier setting, and not electrons per count. */
const CAMERA_SETTING_KEYWORDS = ["BAYERPAT", "SWCREATE", "BLKLEVEL", "OFFSET"];

/** The gain and saturation level that an instrument's header implies. `own` is the image HDU's header alone. */
export function inferFacts(header: Header, own: Header): Facts {
  const firstPositive = (keywords: readonly string[]): number | undefined =>
    keywords.map((keyword) => header.getNumber(keyword) ?? 0).find((value) => value > 0 && value < Infinity);
  const unit = header.getString("BUNIT") ?? "";
  const isSetting =
    Number.isInteger(header.get("GAIN")) && CAMERA_SETTING_KEYWORDS.some((keyword) => header.has(keyword));
  const gain = firstPositive(GAIN_KEYWORDS.filter((keyword) => !(isSetting && keyword === "GAIN")));
  const isLinearInCharge = COUNTS.test(unit) || ELECTRONS.test(unit);
  return {
    gain: ELECTRONS.test(unit) ? 1 : COUNTS.test(unit) ? gain : undefined,
    saturation: (isLinearInCharge ? firstPositive(SATURATION_KEYWORDS) : undefined) ?? ceilingOf(own),
  };
}

/** The largest value that an 8- or 16-bit image can store. Anything brighter was clipped to it. */
function ceilingOf(header: Header): number | undefined {
  const bitpix = header.getNumber("BITPIX");
  const { scale, zero } = scalingIn(header);
  if ((bitpix !== 8 && bitpix !== 16) || scale < 0) return undefined;
  return Math.fround(zero + scale * (bitpix === 8 ? 255 : 32767));
}
