import type { MathJsInstance } from "mathjs";

/** Other programs' spellings of whole units, in lower case, as mathjs spells them. */
const SPELLINGS: readonly (readonly [RegExp, string])[] = [
  [/^(angstroms?|ang|aa?|å)$/i, "angstrom"],
  [/^(microns?|micromet(er|re)s?|[uµμ]m)$/i, "um"],
  [/^(nanomet(er|re)s?|nm)$/i, "nm"],
  [/^(janskys?|janskies|jy)$/i, "Jy"],
  [/^[µμ]Jy$/, "uJy"],
  [/^ergs?$/i, "erg"],
  [/^(s|sec)$/i, "s"],
  [/^CM$/, "cm"],
  [/^HZ$/, "Hz"],
  [/^(ph|photons?)$/i, "photon"],
];

export const FLAM = "erg / s / cm^2 / angstrom";
export const FNU = "erg / s / cm^2 / Hz";
export const PHOTLAM = "photon / s / cm^2 / angstrom";
const SYNPHOT_UNITS = new Map(Object.entries({ flam: FLAM, fnu: FNU, photlam: PHOTLAM }));

/** A unit as FITS, astropy or synphot writes it, in the syntax of mathjs. */
function translate(unit: string): string {
  const spell = (word: string): string => SPELLINGS.find(([pattern]) => pattern.test(word))?.[1] ?? word;
  const text = unit.normalize("NFKC").replaceAll("−", "-").trim();
  const [, scale = "", rest = ""] = /^(10(?:\*\*|\^)\(?[+-]?\d+\)?|[\d.]+(?:e[+-]?\d+)?)?[\s*]*(.*)$/is.exec(
    text,
  )!;
  const factors = rest.replaceAll(
    /(\p{L}+)(?:(?:\*\*|\^)?(?:\(([+-]?\d+)\)|([+-]?\d+)))?\.?/gu,
    (_, word: string, bracketed?: string, plain?: string) =>
      `${spell(word)}${(bracketed ?? plain)?.replace(/^/, "^") ?? ""} `,
  );
  return `${scale.replace(/^10(?:\*\*|\^)\(?([+-]?\d+)\)?$/, "1e$1")} ${SYNPHOT_UNITS.get(rest.toLowerCase()) ?? factors}`.trim();
}

type UnitLibrary = Pick<MathJsInstance, "unit" | "createUnit">;
let library: Promise<UnitLibrary> | undefined;

/** An instance of our own, so that a user's mathjs does not gain our units. It takes a second to load. */
async function loadLibrary(): Promise<UnitLibrary> {
  const { create, createUnitDependencies, unitDependencies } = await import("mathjs");
  const math = create({
    unitDependencies: unitDependencies!,
    createUnitDependencies: createUnitDependencies!,
  });
  math.createUnit("Jy", { definition: "1e-26 W / m^2 / Hz", prefixes: "short" });
  math.createUnit("photon");
  return math;
}

/** How many of `target`, in the syntax of mathjs, make one `unit`; undefined if that is unknown or of another kind. */
export async function conversionFactor(unit: string, target: string): Promise<number | undefined> {
  const source = translate(unit);
  if (source === target) return 1;
  const math = await (library ??= loadLibrary());
  try {
    return math.unit(/^[\d.]/.test(source) ? source : `1 ${source}`).toNumber(target);
  } catch {
    // mathjs throws plain errors, both for a unit that it cannot parse and for one that does not match.
    return undefined;
  }
}
