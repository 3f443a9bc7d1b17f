import { Header } from "../header/header.js";
import { TPV_POWERS, type Polynomials } from "./distortion.js";
import type { Frame } from "./frames.js";
import type { Pair, ProjectionCode } from "./projections.js";

/** A 2 × 2 matrix, by rows. */
export type Matrix2 = readonly [number, number, number, number];

/** A celestial WCS in one normal form, whichever cards described it. Angles are degrees. */
export interface WcsDefinition {
  readonly projection: ProjectionCode;
  readonly frame: Frame;
  /** Whether the first axis is the latitude. */
  readonly isSwapped: boolean;
  /** Counted from 1, as in FITS. */
  readonly crpix: Pair;
  /** Longitude, then latitude. */
  readonly crval: Pair;
  readonly cd: Matrix2;
  readonly lonPole: number | undefined;
  readonly latPole: number | undefined;
  readonly sip: Polynomials | undefined;
  readonly tpv: Polynomials | undefined;
}

const WCS_KEYWORD =
  /^(WCSAXES|(CTYPE|CUNIT|CRPIX|CRVAL|CDELT|CROTA)\d|(CD|PC|PV)\d_\d+|(CD|PC)00\d00\d|LONPOLE|LATPOLE|RADESYS|RADECSYS|EQUINOX|(A|B|AP|BP)_(ORDER|DMAX|\d+_\d+)|AMD[XY]\d+)$/;

/** Whether a card belongs to a header's main WCS. */
export function isWcsKeyword(keyword: string): boolean {
  return WCS_KEYWORD.test(keyword);
}

/** The cards that describe a WCS. */
export function cardsOf(definition: WcsDefinition): Header {
  const { projection, frame, isSwapped, crpix, crval, cd, lonPole, latPole, sip, tpv } = definition;
  const header = new Header();
  const code = tpv ? "TPV" : sip ? `${projection}-SIP` : projection;
  const names = frame.name === "Galactic" ? ["GLON", "GLAT"] : ["RA--", "DEC-"];
  for (const axis of [0, 1]) {
    const coordinate = isSwapped ? 1 - axis : axis;
    header.set(`CTYPE${axis + 1}`, `${names[coordinate]!}-${code}`).set(`CUNIT${axis + 1}`, "deg");
    header.set(`CRPIX${axis + 1}`, crpix[axis]).set(`CRVAL${axis + 1}`, crval[coordinate]);
  }
  ["CD1_1", "CD1_2", "CD2_1", "CD2_2"].forEach((keyword, index) => header.set(keyword, cd[index]));
  if (lonPole !== undefined) header.set("LONPOLE", lonPole);
  if (latPole !== undefined) header.set("LATPOLE", latPole);
  if (frame.name !== "Galactic") header.set("RADESYS", frame.name);
  if (frame.name === "FK5") header.set("EQUINOX", frame.equinox);
  if (frame.name === "FK4") header.set("EQUINOX", 1950).set("BEPOCH", frame.epoch);

  sip?.forEach((terms, axis) => {
    const letter = axis === 0 ? "A" : "B";
    header.set(`${letter}_ORDER`, Math.max(2, ...sip.flat().map(({ p, q }) => p + q)));
    for (const { p, q, coefficient } of terms) header.set(`${letter}_${p}_${q}`, coefficient);
  });
  tpv?.forEach((terms, axis) => {
    for (const { p, q, s, coefficient } of terms) {
      const index = TPV_POWERS.findIndex((powers) => powers.p === p && powers.q === q && powers.s === s);
      header.set(`PV${axis + 1}_${index}`, coefficient);
    }
  });
  return header;
}
