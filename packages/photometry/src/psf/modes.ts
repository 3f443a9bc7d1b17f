import type { Outline } from "./outline.js";

/** In FWHM: the modes fade out by here. */
export const MODE_REACH = 5;

/**
 * The radial forms for each multiplicity around the centre. `powers` are of the variable in which a Moffat profile's
 * derivatives are polynomials, so they stretch the wings with the core. `bumps` are local, at these places in
 * ln(1 + 4 r² / FWHM²), and are expected to be smaller.
 */
const FORMS = [
  { powers: [1, 2, 3], bumps: [0.3, 1.1, 1.9, 2.7, 3.5] },
  { powers: [0.5, 1.5], bumps: [0.8, 1.8, 2.8] },
  { powers: [1, 2], bumps: [0.8, 1.8, 2.8] },
  { powers: [1.5], bumps: [1.5, 2.6] },
  { powers: [2], bumps: [1.5, 2.6] },
];
const [POWER_SCALE, BUMP_SCALE, BUMP_WIDTH] = [4, 0.5, 0.65];

/** Every radial form, the powers first, as its multiplicity and its value at s and t. */
const RADIALS = [
  ...FORMS.flatMap(({ powers }, m) =>
    powers.map((power) => ({ m, at: (s: number) => POWER_SCALE * s ** power })),
  ),
  ...FORMS.flatMap(({ bumps }, m) =>
    bumps.map((centre) => ({
      m,
      at: (s: number, t: number) =>
        BUMP_SCALE * s ** (m / 2) * Math.exp(-0.5 * ((t - centre) / BUMP_WIDTH) ** 2),
    })),
  ),
];
const MULTIPLICITIES = Int32Array.from(RADIALS, ({ m }) => m);

const countOf = (kind: "powers" | "bumps"): number =>
  FORMS.reduce((sum, form, m) => sum + form[kind].length * (m === 0 ? 1 : 2), 0);

/** The kernels need a multiple of 4. */
export const MODE_COUNT = countOf("powers") + countOf("bumps");
/** The number of modes that matter most to a flux: the powers, and the round and lopsided bumps. They come first. */
export const BROAD_MODE_COUNT = countOf("powers") + FORMS[0]!.bumps.length + 2 * FORMS[1]!.bumps.length;

const [cosines, sines] = [new Float64Array(FORMS.length).fill(1), new Float64Array(FORMS.length)];
const RADIAL_STEPS = 400;

/**
 * Smooth ways in which a PSF can change: wider or narrower at each radius, and lopsided, elongated, three- or
 * four-cornered. Each is scaled to a seeing disc of unit flux, so its coefficient is a relative change.
 */
export class Modes {
  readonly #toRound: readonly [number, number, number, number];
  readonly #radial: Float64Array[];

  /** `beta` is that of the Moffat profile that is most like the stars. */
  constructor({ fwhm, length, breadth, trail }: Outline, beta: number) {
    const steepness = 4 * (2 ** (1 / beta) - 1);
    const [cos, sin] = [Math.cos(trail?.theta ?? 0), Math.sin(trail?.theta ?? 0)];
    this.#toRound = [cos / length, sin / length, -sin / breadth, cos / breadth];
    const discs: number[] = [];
    this.#radial = Array.from({ length: RADIAL_STEPS + 1 }, (_, step) => {
      const squared = ((step * MODE_REACH) / RADIAL_STEPS) ** 2;
      const taper = (1 - (squared / MODE_REACH ** 2) ** 3) ** 2;
      const disc =
        (((beta - 1) * steepness) / (Math.PI * fwhm ** 2)) * (1 + steepness * squared) ** -beta * taper;
      discs.push(disc);
      const [s, t] = [1 - 1 / (1 + steepness * squared), Math.log(1 + 4 * squared)];
      return new Float64Array(RADIALS.map(({ at }) => disc * at(s, t)));
    });
    // The round modes only move light about. If they could add to it, they would trade off against each star's flux.
    const lightOf = (valueAt: (step: number) => number): number =>
      discs.reduce((sum, _, step) => sum + step * valueAt(step), 0);
    MULTIPLICITIES.forEach((m, form) => {
      if (m > 0) return;
      const share = lightOf((step) => this.#radial[step]![form]!) / lightOf((step) => discs[step]!);
      this.#radial.forEach((values, step) => (values[form]! -= share * discs[step]!));
    });
  }

  /** Writes every mode's value at an offset in pixels, from `out[start]` on. False, with nothing written, beyond their reach. */
  evaluate(dx: number, dy: number, out: Float32Array | Float64Array, start = 0): boolean {
    const toRound = this.#toRound;
    const u = toRound[0] * dx + toRound[1] * dy;
    const v = toRound[2] * dx + toRound[3] * dy;
    const radius = Math.sqrt(u * u + v * v);
    const place = (radius * RADIAL_STEPS) / MODE_REACH;
    if (!(place < RADIAL_STEPS)) return false;
    const step = Math.floor(place);
    const inner = this.#radial[step]!;
    const outer = this.#radial[step + 1]!;
    for (let m = 1; m < FORMS.length && radius > 0; m++) {
      cosines[m] = (cosines[m - 1]! * u - sines[m - 1]! * v) / radius;
      sines[m] = (sines[m - 1]! * u + cosines[m - 1]! * v) / radius;
    }
    for (let form = 0, j = start; form < MULTIPLICITIES.length; form++) {
      const m = MULTIPLICITIES[form]!;
      const value = inner[form]! + (place - step) * (outer[form]! - inner[form]!);
      out[j++] = value * cosines[m]!;
      if (m > 0) out[j++] = value * sines[m]!;
    }
    return true;
  }
}
