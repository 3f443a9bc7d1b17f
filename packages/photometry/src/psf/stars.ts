import { apertureSum, termsAt, type Exposure, type Image, type Point } from "#image";
import { LinearLeastSquares, median, robustScatter, type PointIndex } from "#numerics";
import type { Detection } from "../detection/detect.js";
import { inverse, momentsOf, type Shape } from "../measurement/shape.js";
import { FWHM_PER_SIGMA } from "../pixels.js";
import { measureCandidates, type StarCandidate } from "./candidates.js";
import { outlineOf, type Outline } from "./outline.js";

/** Neighbouring stars differ by less than this in the logarithm of size, and in each component of ellipticity. */
const LOCUS_WIDTH = 0.11;
/** Once the locus is known across the field, it is no narrower than this. */
const LEAST_WIDTH = 0.04;
/** Each of those is measured to about this over a source's significance. */
const FEATURE_ERROR = 1;
/** Nothing is smaller than a star, so a source this much smaller counts against a locus, and this many times. */
const [SMALLER, OBJECTION] = [0.25, 3];
/** Stars keep closer than this to their locus in size, and small galaxies do not. */
const LOOSE_SCATTER = 0.025;
/** In pixels. A source this thin may be a cosmic ray or a clump of hot pixels. */
const SHARP_FWHM = 1.5;
/** Even an undersampled star has this much light around its core, for each unit in it. */
const LEAST_WINGS = 0.03;
/** A Gaussian fitted to a typical seeing disc is this much wider than it. */
const GAUSSIAN_WIDENING = 1.12;

export interface StellarLocus {
  /** All the sources that were considered. */
  readonly candidates: readonly StarCandidate[];
  /** Brightest first. */
  readonly stars: readonly StarCandidate[];
  /** Undefined if there is no star. */
  readonly outline: Outline | undefined;
  /** The stars' share of the candidates, by weight. */
  readonly share: number;
}

/** A candidate as a point in size and shape. */
interface Entry {
  readonly star: StarCandidate;
  readonly features: readonly [logSize: number, e1: number, e2: number];
  readonly error: number;
  readonly weight: number;
}

function entryOf(star: StarCandidate): Entry {
  const { a, b, theta } = star.shape;
  const { significance } = star.detection;
  const e = (a - b) / (a + b);
  return {
    star,
    features: [Math.log(star.size), e * Math.cos(2 * theta), e * Math.sin(2 * theta)],
    error: FEATURE_ERROR / significance,
    weight: Math.min(significance, 100),
  };
}

const weightOf = (entries: readonly Entry[]): number => entries.reduce((sum, { weight }) => sum + weight, 0);

const LOCUS_WIDTHS = [LOCUS_WIDTH, LOCUS_WIDTH, LOCUS_WIDTH];

function isNear(
  { features, error }: Entry,
  centre: readonly number[],
  widths: readonly number[] = LOCUS_WIDTHS,
): boolean {
  for (let k = 0; k < features.length; k++) {
    const apart = features[k]! - centre[k]!;
    if (!(apart * apart < widths[k]! * widths[k]! + 2.5 * error * (2.5 * error))) return false;
  }
  return true;
}

/** The group of like sources that has most weight, less what is clearly smaller than it. */
function bestGroup(entries: readonly Entry[]): Entry[] {
  let [best, highest] = [entries[0], -Infinity];
  for (const seed of entries) {
    // Of sources that stand alone, the smallest wins.
    let score = -seed.features[0];
    for (const other of entries) {
      if (isNear(other, seed.features)) score += other.weight;
      else if (other.features[0] + 3 * other.error < seed.features[0] - SMALLER)
        score -= OBJECTION * other.weight;
    }
    if (score > highest) [best, highest] = [seed, score];
  }
  return entries.filter((entry) => isNear(entry, best!.features));
}

function hasWings(image: Image, group: readonly Entry[]): boolean {
  const within = ({ x, y }: Point, radius: number): number =>
    apertureSum(image, { shape: "circle", x, y, radius }).sum;
  return median(group.map(({ star }) => within(star, 3.5) / within(star, 1.8) - 1)) > LEAST_WINGS;
}

/** Sharp sources are stars only if they have wings, and nothing wider has a locus of its own. */
function firstStars(image: Image, entries: readonly Entry[]): { group: Entry[]; rivals: readonly Entry[] } {
  const wider = entries.filter(({ star }) => FWHM_PER_SIGMA * star.shape.b >= SHARP_FWHM);
  const [group, widerGroup] = [bestGroup(entries), wider.length < entries.length ? bestGroup(wider) : []];
  const isSharp = median(group.map(({ star }) => FWHM_PER_SIGMA * star.shape.b)) < SHARP_FWHM;
  const hasOwnLocus = widerGroup.length >= 5 && weightOf(widerGroup) > weightOf(wider) / 2;
  const prefersWider = widerGroup.length > 0 && (!isSharp || hasOwnLocus || !hasWings(image, group));
  return prefersWider ? { group: widerGroup, rivals: wider } : { group, rivals: entries };
}

interface Locus {
  readonly members: readonly Entry[];
  /** By how much the logarithm of a source's size exceeds the locus's at its place. */
  readonly excessOf: (entry: Entry) => number;
}

/** Follows the locus over the field: each round fits its course through the members, and takes in what lies along it. */
function followLocus({ width, height }: Exposure, entries: readonly Entry[], first: readonly Entry[]): Locus {
  let members = first;
  let excessOf: Locus["excessOf"] = () => 0;
  for (let round = 0; round < 8; round++) {
    const order = members.length >= 30 && round > 1 ? 2 : members.length >= 12 ? 1 : 0;
    const terms = new Map(
      entries.map((entry) => [entry, termsAt({ order, box: { x0: 0, y0: 0, width, height } }, entry.star)]),
    );
    const courses = [0, 1, 2].map((k) => {
      const problem = new LinearLeastSquares(terms.get(members[0]!)!.length);
      for (const entry of members)
        problem.add(terms.get(entry)!, entry.features[k]!, 1 / (LEAST_WIDTH ** 2 + entry.error ** 2));
      return problem.solve(1e-3)?.parameters ?? [];
    });
    const expected = (entry: Entry): number[] =>
      courses.map((course) => terms.get(entry)!.reduce((sum, term, j) => sum + term * course[j]!, 0));
    const scatterOf = (k: number): number =>
      robustScatter(members.map((entry) => entry.features[k]! - expected(entry)[k]!));
    excessOf = (entry) => entry.features[0] - expected(entry)[0]!;
    const isNarrowed = round >= 5 && order > 0;
    const widths = isNarrowed
      ? [0, 1, 2].map((k) => Math.min(Math.max(3.5 * scatterOf(k), LEAST_WIDTH), LOCUS_WIDTH))
      : undefined;
    const next = entries.filter((entry) => isNear(entry, expected(entry), widths));
    if (next.length === 0) break;
    members = next;
  }
  return { members, excessOf };
}

/** Small galaxies may outnumber the stars by far. They give themselves away by a loose locus with a tight one below it. */
function tighterGroupBelow(
  exposure: Exposure,
  rivals: readonly Entry[],
  locus: Locus,
): readonly Entry[] | undefined {
  const scatterOf = ({ members, excessOf }: Locus): number => robustScatter(members.map(excessOf));
  const scatter = scatterOf(locus);
  const gap = Math.max(2.5 * scatter, LOCUS_WIDTH);
  const smaller = rivals.filter((entry) => locus.excessOf(entry) + 3 * entry.error < -gap);
  const enough = Math.max(3, 0.04 * locus.members.length);
  if (!(scatter > LOOSE_SCATTER) || smaller.length < enough) return undefined;
  const other = followLocus(exposure, smaller, bestGroup(smaller));
  const isStellar = scatterOf(other) < scatter / 2 && hasWings(exposure.image, other.members);
  return other.members.length >= enough && isStellar ? other.members : undefined;
}

function typicalShape(members: readonly Entry[]): Shape {
  const [logSize, e1, e2] = [0, 1, 2].map((k) => median(members.map(({ features }) => features[k]!))) as [
    number,
    number,
    number,
  ];
  const [sigma, e] = [Math.exp(logSize) / FWHM_PER_SIGMA, Math.hypot(e1, e2)];
  const stretch = Math.sqrt((1 + e) / (1 - e));
  return { a: sigma * stretch, b: sigma / stretch, theta: Math.atan2(e2, e1) / 2 };
}

/** Picks out the stars: the smallest sources that share a size and a shape, which may drift across the field. */
export function findStars(
  exposure: Exposure,
  variance: Image,
  detections: readonly Detection[],
): StellarLocus {
  const candidates = measureCandidates(exposure, variance, detections);
  if (candidates.length === 0) return { candidates, stars: [], outline: undefined, share: 0 };
  const entries = candidates.map(entryOf);
  const { group, rivals } = firstStars(exposure.image, entries);
  const locus = followLocus(exposure, entries, group);
  const tighter = tighterGroupBelow(exposure, rivals, locus);
  const { members } = tighter ? followLocus(exposure, entries, tighter) : locus;
  const shape = typicalShape(members);
  return {
    candidates,
    stars: members.map(({ star }) => star),
    outline: outlineOf((FWHM_PER_SIGMA * Math.sqrt(shape.a * shape.b)) / GAUSSIAN_WIDENING, shape),
    share: weightOf(members) / weightOf(rivals),
  };
}

/** The detections around a star, but for those on its own body. */
export function neighboursOf(star: StarCandidate, index: PointIndex<Detection>, radius: number): Detection[] {
  const { xx, yy, xy } = inverse(momentsOf(star.shape, 0));
  return index.within(star.x, star.y, radius).filter((other) => {
    const [dx, dy] = [other.x - star.x, other.y - star.y];
    return other !== star.detection && xx * dx * dx + yy * dy * dy + 2 * xy * dx * dy > 1.6 ** 2;
  });
}

/** The stars whose cores no neighbour disturbs. */
export function isolatedStars(
  stars: readonly StarCandidate[],
  index: PointIndex<Detection>,
  { fwhm, length }: Outline,
): StarCandidate[] {
  return stars.filter((star) =>
    neighboursOf(star, index, 4 * fwhm + length).every((other) => {
      const isClose = Math.hypot(other.x - star.x, other.y - star.y) < 2 * fwhm + length;
      return other.peak < (isClose ? 0.03 : 1) * star.detection.peak;
    }),
  );
}

/** The first `count` of stars that are ranked by brightness, dealt so that every part of the image has its turn. */
export function spreadOver(
  { width, height }: Exposure,
  stars: readonly StarCandidate[],
  count: number,
): StarCandidate[] {
  const taken = new Map<number, number>();
  const turns = stars.map((star) => {
    const cell = 4 * Math.floor((4 * star.y) / height) + Math.floor((4 * star.x) / width);
    taken.set(cell, (taken.get(cell) ?? 0) + 1);
    return { star, turn: taken.get(cell)! };
  });
  const chosen = new Set(
    turns
      .toSorted((a, b) => a.turn - b.turn)
      .slice(0, count)
      .map(({ star }) => star),
  );
  return stars.filter((star) => chosen.has(star));
}
