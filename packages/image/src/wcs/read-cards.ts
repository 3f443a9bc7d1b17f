import { InputError, TaskWarning, warn } from "#core";
import type { Header } from "../header/header.js";
import type { Matrix2, WcsDefinition } from "./definition.js";
import { TPV_POWERS, type Polynomials, type Term } from "./distortion.js";
import type { Frame } from "./frames.js";
import { readPlateSolution } from "./plate-solution.js";
import { PROJECTIONS, type ProjectionCode } from "./projections.js";
import { DEGREE } from "./sphere.js";

/** A header's WCS cannot be used, or its cards contradict each other. */
export class WcsWarning extends TaskWarning {}

const CELESTIAL_TYPE = /^(RA--|DEC-|.LON|.LAT|..LN|..LT)-(\w{3})(?:-(\w+))?$/;
const LOOKUP_DISTORTIONS = ["CPDIS1", "CPDIS2", "CQDIS1", "CQDIS2", "D2IMDIS1", "D2IMDIS2"];
const DEGREES_PER_UNIT = new Map([
  ["deg", 1],
  ["degree", 1],
  ["degrees", 1],
  ["arcmin", 1 / 60],
  ["arcsec", 1 / 3600],
  ["mas", 1 / 3.6e6],
  ["rad", 1 / DEGREE],
]);

/** The header's celestial WCS, or undefined if it has none. Throws an `InputError` with the reason if it is unusable. */
export function readDefinition(header: Header): WcsDefinition | undefined {
  const plate = readPlateSolution(header);
  if (plate) return plate;

  const types = [1, 2, 3, 4].map((axis) => header.getString(`CTYPE${axis}`)?.toUpperCase() ?? "");
  if (!types.some((type) => /^(RA|DEC|.LON|.LAT)(-|$)/.test(type) || CELESTIAL_TYPE.test(type)))
    return undefined;
  const [first, second] = types.map((type) => CELESTIAL_TYPE.exec(type));
  const unsupported = (): InputError =>
    new InputError(`axes "${types[0]!}" and "${types[1]!}" are not supported`);
  if (!first || !second || first[2] !== second[2] || first[3] !== second[3]) throw unsupported();

  const isSwapped = first[1] === "DEC-" || first[1] === "GLAT";
  const system = isSwapped ? second[1]! + first[1]! : first[1]! + second[1]!;
  const projection = first[2] === "TPV" ? "TAN" : first[2]!;
  const hasSip = first[3] === "SIP";
  if (!["RA--DEC-", "GLONGLAT"].includes(system) || !isProjection(projection) || (first[3] && !hasSip))
    throw unsupported();
  const lookup = LOOKUP_DISTORTIONS.find((keyword) => header.has(keyword));
  if (lookup) throw new InputError(`the distortion that ${lookup} names is not supported`);

  const [lonAxis, latAxis] = isSwapped ? [2, 1] : [1, 2];
  // SCAMP writes TPV's polynomial under the name TAN, which has no parameters of its own.
  const hasScampTerms =
    projection === "TAN" &&
    (parametersOf(header, latAxis).size > 0 ||
      [...parametersOf(header, lonAxis).keys()].some((index) => index > 4));
  const hasTpv = !hasSip && (first[2] === "TPV" || hasScampTerms);
  const ownParameters =
    hasTpv || hasScampTerms
      ? new Map<number, number>()
      : readParameters(header, projection, lonAxis, latAxis);

  const sip: Polynomials = [readSip(header, "A"), readSip(header, "B")];
  if (!hasSip && !hasTpv && sip.flat().length > 0) {
    warn(
      new WcsWarning(
        `The header has SIP coefficients, but CTYPE1 "${types[0]!}" lacks "-SIP", so they are ignored. Add the suffix if the image is still distorted.`,
      ),
    );
  }
  const units = [unitOf(header, 1), unitOf(header, 2)] as const;
  const [a, b, c, d] = readMatrix(header, latAxis);
  return {
    projection,
    frame: system === "GLONGLAT" ? { name: "Galactic" } : readFrame(header),
    isSwapped,
    crpix: [required(header, "CRPIX1"), required(header, "CRPIX2")],
    crval: [
      required(header, `CRVAL${lonAxis}`) * units[lonAxis - 1]!,
      required(header, `CRVAL${latAxis}`) * units[latAxis - 1]!,
    ],
    cd: [a * units[0], b * units[0], c * units[1], d * units[1]],
    lonPole: ownParameters.get(3) ?? optional(header, "LONPOLE"),
    latPole: ownParameters.get(4) ?? optional(header, "LATPOLE"),
    sip: hasSip && sip.flat().length > 0 ? sip : undefined,
    tpv: hasTpv ? [readTpv(header, 1), readTpv(header, 2)] : undefined,
  };
}

function isProjection(code: string): code is ProjectionCode {
  return Object.hasOwn(PROJECTIONS, code);
}

function optional(header: Header, keyword: string): number | undefined {
  const value = header.getNumber(keyword);
  if (header.get(keyword) === undefined || Number.isFinite(value)) return value;
  throw new InputError(`${keyword} is not a number`);
}

function required(header: Header, keyword: string): number {
  const value = optional(header, keyword);
  if (value === undefined) throw new InputError(`${keyword} is missing`);
  return value;
}

function unitOf(header: Header, axis: number): number {
  const unit = header.getString(`CUNIT${axis}`) ?? "deg";
  const degrees = DEGREES_PER_UNIT.get(unit.toLowerCase());
  if (degrees === undefined) throw new InputError(`CUNIT${axis} "${unit}" is not an angle`);
  return degrees;
}

/** PC with CDELT, else CD, else CDELT with CROTA: the order in which wcslib prefers them. */
function readMatrix(header: Header, latAxis: number): Matrix2 {
  const elements = (name: string): (number | undefined)[] =>
    ["11", "12", "21", "22"].map(
      ([i, j]) => optional(header, `${name}${i!}_${j!}`) ?? optional(header, `${name}00${i!}00${j!}`),
    );
  const [pc, cd] = [elements("PC"), elements("CD")];
  const [hasPc, hasCd] = [pc, cd].map((matrix) => matrix.some((value) => value !== undefined));
  // Beside CD, a PC without CDELT is a leftover rotation that holds no scale.
  if (hasPc && (!hasCd || header.has("CDELT1"))) {
    const [x, y] = [optional(header, "CDELT1") ?? 1, optional(header, "CDELT2") ?? 1];
    return [x * (pc[0] ?? 1), x * (pc[1] ?? 0), y * (pc[2] ?? 0), y * (pc[3] ?? 1)];
  }
  if (hasCd) return [cd[0] ?? 0, cd[1] ?? 0, cd[2] ?? 0, cd[3] ?? 0];
  const [x, y] = [required(header, "CDELT1"), required(header, "CDELT2")];
  const angle = (optional(header, `CROTA${latAxis}`) ?? 0) * DEGREE * (latAxis === 2 ? 1 : -1);
  return [x * Math.cos(angle), -y * Math.sin(angle), x * Math.sin(angle), y * Math.cos(angle)];
}

function readFrame(header: Header): Frame {
  const year = (keyword: string): number | undefined => {
    const value = Number(header.getString(keyword)?.replace(/^[JB]/i, ""));
    return value > 0 ? value : undefined;
  };
  const equinox = year("EQUINOX") ?? year("EPOCH");
  const implied = equinox === undefined ? "ICRS" : equinox < 1984 ? "FK4" : "FK5";
  const name = (header.getString("RADESYS") ?? header.getString("RADECSYS") ?? implied).toUpperCase();
  if (name === "ICRS") return { name };
  if (name === "FK5" || name === "J2000") return { name: "FK5", equinox: equinox ?? 2000 };
  if (name === "FK4" && (equinox ?? 1950) === 1950)
    return { name, epoch: year("BEPOCH") ?? observationYear(header) ?? 1950 };
  throw new InputError(
    `the frame ${name}${equinox === undefined ? "" : ` at equinox ${equinox}`} is not supported`,
  );
}

function observationYear(header: Header): number | undefined {
  const mjd = header.getNumber("MJD-OBS");
  if (mjd !== undefined) return 2000 + (mjd - 51544.5) / 365.25;
  const date = /^(?:(\d{4})-\d\d|\d\d\/\d\d\/(\d\d)$)/.exec(header.getString("DATE-OBS") ?? "");
  return date ? Number(date[1] ?? `19${date[2]!}`) + 0.5 : undefined;
}

function parametersOf(header: Header, axis: number): Map<number, number> {
  const pattern = new RegExp(`^PV${axis}_\\d+$`);
  const cards = header.cards.filter(({ keyword }) => pattern.test(keyword));
  return new Map(cards.map(({ keyword }) => [Number(keyword.slice(4)), required(header, keyword)]));
}

/** The longitude axis's parameters, after refusing any that would change the projection's shape or origin. */
function readParameters(
  header: Header,
  code: ProjectionCode,
  lonAxis: number,
  latAxis: number,
): Map<number, number> {
  const parameters = parametersOf(header, lonAxis);
  const nativeLatitude = PROJECTIONS[code].isZenithal ? 90 : 0;
  const isMoved = (parameters.get(1) ?? 0) !== 0 || (parameters.get(2) ?? nativeLatitude) !== nativeLatitude;
  if (isMoved || [...parametersOf(header, latAxis).values()].some((value) => value !== 0)) {
    throw new InputError(`${code} with PV parameters is not supported`);
  }
  return parameters;
}

function readSip(header: Header, letter: string): Term[] {
  const order = optional(header, `${letter}_ORDER`) ?? Infinity;
  return header.cards.flatMap(({ keyword }) => {
    const match = /^([AB])_(\d\d?)_(\d\d?)$/.exec(keyword);
    if (match?.[1] !== letter) return [];
    const term = { p: Number(match[2]), q: Number(match[3]), s: 0, coefficient: required(header, keyword) };
    return term.coefficient !== 0 && term.p + term.q <= order ? [term] : [];
  });
}

function readTpv(header: Header, axis: number): Term[] {
  const coefficients = new Map([[1, 1], ...parametersOf(header, axis)]);
  return [...coefficients].map(([index, coefficient]) => {
    const powers = TPV_POWERS[index];
    if (!powers) throw new InputError(`PV${axis}_${index} is not a term of TPV`);
    return { ...powers, coefficient };
  });
}
