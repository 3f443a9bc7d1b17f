import type { Point } from "#image";
import { PointIndex } from "#numerics";

/** A fake or measured source. */
export interface FluxAt extends Point {
  readonly flux: number;
}

/** What became of a fake. `flux` and `separation` are NaN unless it was recovered. */
export interface Recovery {
  readonly recovered: boolean;
  readonly flux: number;
  readonly separation: number;
  readonly onRealSource: boolean;
}

const distance = (a: Point, b: Point): number => Math.hypot(a.x - b.x, a.y - b.y);

/** Pairs the closest fake and source first, and uses each only once. */
function matchOneToOne(
  fakes: readonly FluxAt[],
  sources: PointIndex<FluxAt>,
  radius: number,
): Map<FluxAt, FluxAt> {
  const pairs = fakes
    .flatMap((fake) =>
      sources
        .within(fake.x, fake.y, radius)
        .map((source) => ({ fake, source, separation: distance(fake, source) })),
    )
    .sort((a, b) => a.separation - b.separation);
  const matches = new Map<FluxAt, FluxAt>();
  const taken = new Set<FluxAt>();
  for (const { fake, source } of pairs) {
    if (matches.has(fake) || taken.has(source)) continue;
    matches.set(fake, source);
    taken.add(source);
  }
  return matches;
}

/** Looks for each fake among the sources measured `after` injection, given the real ones measured `before`. */
export function recoverFakes(
  fakes: readonly FluxAt[],
  before: readonly FluxAt[],
  after: readonly FluxAt[],
  radius: number,
): Recovery[] {
  const [real, measured] = [new PointIndex(before, radius), new PointIndex(after, radius)];
  const matches = matchOneToOne(fakes, measured, radius);
  return fakes.map((fake) => {
    const match = matches.get(fake);
    // A real source that is still measured on its own has given none of its light to the match.
    const absorbed = match
      ? real.within(match.x, match.y, radius).filter(({ x, y }) => measured.nearest(x, y, radius) === match)
      : [];
    const onRealSource = absorbed.length > 0 || real.within(fake.x, fake.y, radius).length > 0;
    const flux = absorbed.reduce((rise, source) => rise - source.flux, match?.flux ?? NaN);
    return match && (!onRealSource || flux >= fake.flux / 2)
      ? { recovered: true, flux, separation: distance(fake, match), onRealSource }
      : { recovered: false, flux: NaN, separation: NaN, onRealSource };
  });
}
