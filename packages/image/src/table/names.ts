/** Other names for a column, in order of preference, without punctuation. */
const ALIASES = new Map(
  Object.entries({
    ra: "ra radeg raicrs raj2000 ra2000 raj2000deg radegrees rad2000 rightascension alphaj2000 alphawinj2000 coordra ramean rahms rahours alpha",
    dec: "dec decl de decdeg dedeg decldeg decicrs deicrs decj2000 dej2000 dec2000 de2000 decj2000deg decdegrees declination deltaj2000 deltawinj2000 coorddec decmean decdms dedms delta",
    x: "x xpix xpixel xpx xcentroid centroidx xcenter xcentre xpos",
    y: "y ypix ypixel ypx ycentroid centroidy ycenter ycentre ypos",
    mag: "mag magnitude",
    name: "name objectname targetname sourcename object target",
  }).map(([name, aliases]) => [name, aliases.split(" ")]),
);

const BRACKETED = /[([]([^()[\]]*)[)\]]$/;

/** A name without its letter case, padding or choice of word separator. */
export function foldName(name: string): string {
  return name
    .trim()
    .toLowerCase()
    .replace(/[\s_-]+/g, "_");
}

/** The unit in a name like `RA (deg)`. */
export function unitInName(name: string): string | undefined {
  return BRACKETED.exec(name.trim())?.[1]?.trim();
}

const withoutUnit = (name: string): string => foldName(name.trim().replace(BRACKETED, ""));
const lettersOf = (name: string): string => withoutUnit(name).replace(/[^\p{L}\p{N}]/gu, "");

/** The names that match `wanted` most closely. Several mean that it is ambiguous. */
export function matchNames(wanted: string, names: readonly string[]): string[] {
  const folded = foldName(wanted);
  const tests: ((name: string) => boolean)[] = [
    (name) => name === wanted,
    (name) => foldName(name) === folded,
    (name) => withoutUnit(name) === folded,
    ...(ALIASES.get(folded) ?? []).map((alias) => (name: string) => lettersOf(name) === alias),
  ];
  for (const test of tests) {
    const matches = names.filter(test);
    // VizieR adds `_RAJ2000` in degrees beside a catalogue's own `RAJ2000`.
    if (matches.length === 2 && matches.includes(`_${matches[1]!}`)) return [matches[0]!];
    if (matches.length > 0) return matches;
  }
  return [];
}
