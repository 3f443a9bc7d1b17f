import { InputError, warn } from "#core";
import type { Point } from "../geometry.js";
import { Header } from "../header/header.js";
import { cardsOf, isWcsKeyword, type WcsDefinition } from "./definition.js";
import { applySip, applyTpv, invert, type Term } from "./distortion.js";
import { frameTransform, type FrameTransform } from "./frames.js";
import { PROJECTIONS, nativeRotation, type Pair } from "./projections.js";
import { WcsWarning, readDefinition } from "./read-cards.js";
import {
  DEGREE,
  anglesOf,
  localComponents,
  rotate,
  transpose,
  unitVector,
  type Rotation,
  type SkyPosition,
  type Vector,
} from "./sphere.js";

/** How far a step of one pixel moves on the sky, in arcseconds towards ICRS east and north. */
export interface WcsJacobian {
  /** Eastwards, for a step along x. Negative on a north-up, east-left image. */
  readonly eastPerX: number;
  /** Eastwards, for a step along y. */
  readonly eastPerY: number;
  /** Northwards, for a step along x. */
  readonly northPerX: number;
  /** Northwards, for a step along y. */
  readonly northPerY: number;
}

/** A plain tangent-plane WCS, with east to the left of north. */
export interface TanWcsOptions {
  /** The tangent point. */
  readonly center: SkyPosition;
  /** The zero-based pixel of the tangent point. */
  readonly pixel: Point;
  /** The side of a pixel. */
  readonly scaleArcsec: number;
  /** Degrees by which north is turned from +y towards −x, as `CROTA2` gives it; 0 by default. */
  readonly rotation?: number;
}

/** The map between zero-based pixels and the sky. It never changes. Points that it cannot map give NaN. */
export class Wcs {
  readonly #toFrame: Rotation;
  readonly #toNative: Rotation;
  readonly #frame: FrameTransform;

  private constructor(private readonly definition: WcsDefinition) {
    const { projection, crval, cd, lonPole, latPole, frame } = definition;
    if (!(Math.abs(cd[0] * cd[3] - cd[1] * cd[2]) > 0)) throw new InputError("its pixel scale is zero");
    if (!(Math.abs(crval[1]) <= 90)) throw new InputError(`its reference latitude is ${crval[1]}°`);
    const rotation = nativeRotation(PROJECTIONS[projection], crval, lonPole, latPole);
    if (!rotation) throw new InputError("LONPOLE contradicts CRVAL");
    this.#toFrame = rotation;
    this.#toNative = transpose(rotation);
    this.#frame = frameTransform(frame);
  }

  /** The WCS of a header's first two axes. Undefined if it has none, or, with a `WcsWarning`, an unusable one. */
  static fromHeader(header: Header): Wcs | undefined {
    try {
      const definition = readDefinition(header);
      return definition && new Wcs(definition);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      warn(new WcsWarning(`The WCS is ignored, so there are no sky positions: ${error.message}.`));
      return undefined;
    }
  }

  /** A copy of a header without the cards of its main WCS. */
  static removeFrom(header: Header): Header {
    return header.filter(({ keyword }) => !isWcsKeyword(keyword));
  }

  /** A tangent-plane WCS in the ICRS. */
  static tan({ center, pixel, scaleArcsec, rotation = 0 }: TanWcsOptions): Wcs {
    const header = new Header({
      CTYPE1: "RA---TAN",
      CTYPE2: "DEC--TAN",
      CRPIX1: pixel.x + 1,
      CRPIX2: pixel.y + 1,
      CRVAL1: center.ra,
      CRVAL2: center.dec,
      CDELT1: -scaleArcsec / 3600,
      CDELT2: scaleArcsec / 3600,
      CROTA2: rotation,
    });
    return new Wcs(readDefinition(header)!);
  }

  /** Where a pixel is, in ICRS degrees. */
  pixelToSky(pixel: Point): SkyPosition {
    const [ra, dec] = anglesOf(this.#frame.toIcrs(this.#direction(pixel)));
    return { ra, dec };
  }

  /** Where a pixel is, in degrees in the header's own frame, which may be Galactic. */
  pixelToWorld(pixel: Point): { /** From 0 to 360. */ lon: number; /** From −90 to 90. */ lat: number } {
    const [lon, lat] = anglesOf(this.#direction(pixel));
    return { lon, lat };
  }

  /** The pixel at an ICRS position. It may lie off the image. */
  skyToPixel({ ra, dec }: SkyPosition): Point {
    const { projection, isSwapped, crpix, cd, sip, tpv } = this.definition;
    const native = rotate(this.#toNative, this.#frame.fromIcrs(unitVector(ra * DEGREE, dec * DEGREE)));
    const [x, y] = PROJECTIONS[projection].toPlane(native);
    const determinant = cd[0] * cd[3] - cd[1] * cd[2];
    let plane: Pair = isSwapped ? [y / DEGREE, x / DEGREE] : [x / DEGREE, y / DEGREE];
    if (tpv) plane = invert((point) => applyTpv(tpv, point), plane, Math.sqrt(Math.abs(determinant)));
    let offset: Pair = [
      (cd[3] * plane[0] - cd[1] * plane[1]) / determinant,
      (cd[0] * plane[1] - cd[2] * plane[0]) / determinant,
    ];
    if (sip) offset = invert((point) => applySip(sip, point), offset, 1);
    return { x: offset[0] + crpix[0] - 1, y: offset[1] + crpix[1] - 1 };
  }

  /** The linear map from pixel steps to the sky at a pixel, distortion included. */
  jacobian({ x, y }: Point): WcsJacobian {
    const origin = this.pixelToSky({ x, y });
    const step = 0.25;
    const slope = (dx: number, dy: number): Pair => {
      const ahead = localComponents(origin, this.pixelToSky({ x: x + dx, y: y + dy }));
      const behind = localComponents(origin, this.pixelToSky({ x: x - dx, y: y - dy }));
      const scale = 3600 / DEGREE / (2 * step);
      return [(ahead[0] - behind[0]) * scale, (ahead[1] - behind[1]) * scale];
    };
    const [eastPerX, northPerX] = slope(step, 0);
    const [eastPerY, northPerY] = slope(0, step);
    return { eastPerX, eastPerY, northPerX, northPerY };
  }

  /** The square root of a pixel's area, in arcseconds: at the given pixel, or else the header's nominal value. */
  pixelScaleArcsec(pixel?: Point): number {
    const { cd } = this.definition;
    if (!pixel) return 3600 * Math.sqrt(Math.abs(cd[0] * cd[3] - cd[1] * cd[2]));
    const { eastPerX, eastPerY, northPerX, northPerY } = this.jacobian(pixel);
    return Math.sqrt(Math.abs(eastPerX * northPerY - eastPerY * northPerX));
  }

  /** The WCS of a cutout whose first pixel is `origin` in this image. */
  shifted(origin: Point): Wcs {
    const { crpix } = this.definition;
    return new Wcs({ ...this.definition, crpix: [crpix[0] - origin.x, crpix[1] - origin.y] });
  }

  /** The WCS after `factor` × `factor` blocks, starting at the first pixel, become single pixels. */
  binned(factor: number): Wcs {
    if (!(factor > 0)) throw new InputError(`A binning factor must be positive, not ${factor}.`);
    const { crpix, cd, sip } = this.definition;
    const rescale = (terms: readonly Term[]): Term[] =>
      terms.map((term) => ({ ...term, coefficient: term.coefficient * factor ** (term.p + term.q - 1) }));
    return new Wcs({
      ...this.definition,
      crpix: [(crpix[0] - 0.5) / factor + 0.5, (crpix[1] - 0.5) / factor + 0.5],
      cd: [cd[0] * factor, cd[1] * factor, cd[2] * factor, cd[3] * factor],
      sip: sip && [rescale(sip[0]), rescale(sip[1])],
    });
  }

  /** This WCS as FITS cards, after those of `base` that are not about a WCS. */
  toHeader(base = new Header()): Header {
    return Wcs.removeFrom(base).merge(cardsOf(this.definition));
  }

  #direction({ x, y }: Point): Vector {
    const { projection, isSwapped, crpix, cd, sip, tpv } = this.definition;
    let offset: Pair = [x + 1 - crpix[0], y + 1 - crpix[1]];
    if (sip) offset = applySip(sip, offset);
    let plane: Pair = [cd[0] * offset[0] + cd[1] * offset[1], cd[2] * offset[0] + cd[3] * offset[1]];
    if (tpv) plane = applyTpv(tpv, plane);
    const [lon, lat] = isSwapped ? [plane[1], plane[0]] : plane;
    return rotate(this.#toFrame, PROJECTIONS[projection].toSphere(lon * DEGREE, lat * DEGREE));
  }
}
