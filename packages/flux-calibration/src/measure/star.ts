import { InputError } from "#core";
import {
  boxAround,
  clipBox,
  forEachOverlap,
  Image,
  isOnGrid,
  Mask,
  UNUSABLE_PLANES,
  type Exposure,
  type Point,
} from "#image";
import type { ClippedStatistics } from "#numerics";
import { brightestPixel, centerOfMass, clippedSky } from "#photometry";
import { readoutOf, type Readout } from "./readout.js";

/** The centroid's box, and a repair's neighbourhood, reach this far each way: 7 × 7. */
export const HALF_BOX = 3;
const SKY_CLIPPING = { sigma: 3, maxRounds: 5 };
/** In the search for the star, a lone pixel counts this much, since it may be a hot one that has no flag. */
const LONE_PIXEL_WEIGHT = 0.1;

/** The groups of Webb's data-quality bits that are counted in the core. */
const QUALITY = { saturated: 0x2, doNotUse: 0x1, dead: 0xff8, unreliable: 0xffc00000 } as const;

export interface StarOptions {
  readonly badFlags: number;
  readonly coreRadius: number;
  readonly skyInner: number;
  readonly skyOuter: number;
}

/** The part of an exposure around its star. */
export interface Star {
  /** In ADU/s. */
  readonly image: Image;
  /** `BAD` marks the pixels that are flagged or not finite. */
  readonly mask: Mask;
  /** On `image`. */
  readonly centre: Point;
  /** On the exposure. */
  readonly position: Point;
  /** From the centre to the exposure's nearest edge, in pixels. */
  readonly edgeDistance: number;
  /** In ADU/s. */
  readonly sky: ClippedStatistics;
  /** The highest pixel of the centroid's box, in ADU/s. */
  readonly peak: number;
  /** How many of the core's pixels have each fault, and how many have any. */
  readonly core: Readonly<Record<keyof typeof QUALITY | "bad", number>>;
  readonly readout: Readout;
}

/** The level below which a pixel is too low to be sky. */
export const lowestSky = ({ sky }: Star): number => sky.mean - SKY_CLIPPING.sigma * sky.std;

/** A test of the pixel at an index. An exposure without data-quality flags goes by its mask. */
function badPixelTest(
  { image: { pixels }, dq, mask }: Exposure,
  badFlags: number,
): (index: number) => boolean {
  const [bits, badBits] = dq
    ? [dq, badFlags]
    : [mask.allocatedPixels, mask.bitsOf([...UNUSABLE_PLANES, "SAT"])];
  return (index) => !Number.isFinite(pixels[index]) || (bits !== undefined && (bits[index]! & badBits) !== 0);
}

/** The highest good pixel of the 3 × 3 box that holds the most good light. */
function findBrightest(exposure: Exposure, isBad: (index: number) => boolean): Point {
  const { width, height, pixels } = exposure.image;
  const good = pixels.map((value, i) => (isBad(i) ? NaN : value));
  let [bestScore, best] = [-Infinity, -1];
  for (let y = 1; y < height - 1; y++) {
    for (let middle = y * width + 1; middle < (y + 1) * width - 1; middle++) {
      let sum = 0;
      let highest = -Infinity;
      for (let row = middle - width; row <= middle + width; row += width) {
        for (let i = row - 1; i <= row + 1; i++) {
          const value = good[i]!;
          if (Number.isNaN(value)) continue;
          sum += value;
          highest = Math.max(highest, value);
        }
      }
      const score = sum - (1 - LONE_PIXEL_WEIGHT) * highest;
      if (highest > -Infinity && score > bestScore) [bestScore, best] = [score, middle];
    }
  }
  if (best < 0)
    throw new InputError("The image has no good pixels to find a star in. Check its flags, and badFlags.");
  return brightestPixel(
    new Image(width, height, good),
    boxAround({ x: best % width, y: Math.floor(best / width) }, 1),
  )!;
}

export const formatPoint = ({ x, y }: Point): string => `(${x.toFixed(2)}, ${y.toFixed(2)})`;

/** Centres on the star near `guess`, or else the brightest, and measures its sky. The cutout covers `reach` pixels. */
export function locateStar(
  exposure: Exposure,
  guess: Point | undefined,
  reach: number,
  options: StarOptions,
): Star {
  const { width, height, dq } = exposure;
  const readout = readoutOf(exposure);
  const isBad = badPixelTest(exposure, options.badFlags);
  const start = guess ?? findBrightest(exposure, isBad);
  if (!isOnGrid(start, exposure)) {
    throw new InputError(
      `The star's position ${formatPoint(start)} is beyond the edge of the ${width} × ${height} image. Give zero-based pixels of this subarray.`,
    );
  }
  const centroidBox = boxAround(start, HALF_BOX);
  const position = centerOfMass(exposure.image, centroidBox);
  if (!position) {
    throw new InputError(
      `There is no light to centre on at ${formatPoint(start)}: the star is elsewhere, or its core is saturated or missing. Check its position in star_positions.`,
    );
  }

  const box = clipBox(
    boxAround(position, Math.ceil(Math.max(reach, options.skyOuter, options.coreRadius)) + HALF_BOX + 2),
    exposure,
  );
  const image = new Image(
    box.width,
    box.height,
    Float64Array.from(exposure.image.cutout(box).pixels).map((value) => value / readout.unitsPerRate),
  );
  const mask = new Mask(box.width, box.height);
  for (let y = 0; y < box.height; y++) {
    for (let x = 0; x < box.width; x++) if (isBad((box.y0 + y) * width + box.x0 + x)) mask.set(x, y, "BAD");
  }
  const centre = { x: position.x - box.x0, y: position.y - box.y0 };
  const { skyInner: inner, skyOuter: outer } = options;
  const sky = clippedSky(image, { shape: "annulus", ...centre, inner, outer }, { ...SKY_CLIPPING, mask });
  if (sky.count === 0) {
    throw new InputError(
      `The sky annulus from ${inner} to ${outer} pixels has no good pixel inside the edge of the ${width} × ${height} image. Lower skyInner and skyOuter.`,
    );
  }

  const corePixels: number[] = [];
  forEachOverlap(exposure, { shape: "circle", ...position, radius: options.coreRadius + 1 }, (x, y) => {
    if (isInCore({ x, y }, position, options.coreRadius)) corePixels.push(y * width + x);
  });
  const count = (bits: number): number => corePixels.filter((i) => dq && (dq[i]! & bits) !== 0).length;
  const peak = brightestPixel(exposure.image, centroidBox)!;
  return {
    image,
    mask,
    centre,
    position,
    sky,
    readout,
    edgeDistance: Math.min(position.x, position.y, width - 1 - position.x, height - 1 - position.y) + 0.5,
    peak: exposure.image.get(peak.x, peak.y) / readout.unitsPerRate,
    core: {
      saturated: count(QUALITY.saturated),
      doNotUse: count(QUALITY.doNotUse),
      dead: count(QUALITY.dead),
      unreliable: count(QUALITY.unreliable),
      bad: corePixels.filter(isBad).length,
    },
  };
}

/** Whether a pixel's centre is within the core, its rim included. */
export const isInCore = (pixel: Point, centre: Point, coreRadius: number): boolean =>
  Math.hypot(pixel.x - centre.x, pixel.y - centre.y) <= coreRadius;
