import { Image, termsAt, VaryingPsf, type Box, type EmpiricalPsf } from "#image";
import type { Take } from "#kernels";
import { meanAndStd, median } from "#numerics";
import { MODE_COUNT, Modes } from "./modes.js";
import {
  chiSquaredOf,
  localCoefficients,
  solve,
  startOf,
  sumOf,
  termCount,
  type System,
} from "./mode-equations.js";
import type { Outline } from "./outline.js";
import { equalizePhases } from "./psf-table.js";
import { combineModes, equationsOf, linearize, type Equations } from "./star-equations.js";
import type { StarFit } from "./star-fit.js";

/** A star is needed for each polynomial term, this many times over. */
const STARS_PER_TERM = 3;
/** The modes of more pixels than this would take too much of the kernels' memory, which is never given back. */
const MOST_RESIDENT_PIXELS = 2 ** 19;
const FOLDS = 5;
/** In pixels. Wider stars are sampled, so that none costs more than one of this FWHM. */
const SAMPLED_FWHM = 4.5;

/** How a PSF departs from its mean over the image: each of the {@link Modes} times a polynomial of position. */
export class Variation {
  order: number;
  /** How far stars that were left out of the fit differ from it beyond their noise, as a share of their light. */
  heldOutResidual = NaN;
  #coefficients: Float64Array = new Float64Array(MODE_COUNT);
  readonly #modes: Modes;
  readonly #stride: number;
  readonly #maxOrder: number;
  readonly #equations: Map<StarFit, Equations>;

  constructor(
    stars: readonly StarFit[],
    outline: Outline,
    beta: number,
    private readonly field: Box,
    maxOrder: number,
    workspace: Take,
  ) {
    this.#modes = new Modes(outline, Math.min(Math.max(beta, 2), 4));
    this.#stride = Math.ceil(outline.breadth / SAMPLED_FWHM);
    while (maxOrder > 0 && stars.length < STARS_PER_TERM * termCount(maxOrder)) maxOrder--;
    this.order = this.#maxOrder = maxOrder;
    const pixels = stars.reduce((sum, { stamp }) => sum + stamp.offsets.length, 0);
    const take = pixels <= MOST_RESIDENT_PIXELS ? workspace : undefined;
    this.#equations = new Map(
      stars.map((star) => [
        star,
        equationsOf(star, this.#modes, termsAt({ box: field, order: maxOrder }, star.stamp), take),
      ]),
    );
  }

  /** Adds the departure at a star's place to its model. */
  addTo(star: StarFit): void {
    if (this.order === 0) return;
    const { entries, modes, terms } = this.#equations.get(star)!;
    const departures = combineModes(modes, localCoefficients(this.#coefficients, terms));
    const { model, stamp } = star;
    for (let n = 0; n < entries.length; n++) model[stamp.offsets[entries[n]!]!]! += departures[n]!;
  }

  /** Fits the stars, whose models must be the mean PSF alone. With `chooseOrder`, each is also left out in turn, to find the order. */
  fit(stars: readonly StarFit[], chooseOrder: boolean): void {
    if (!chooseOrder && this.order === 0) return;
    const equations = stars.map((star) => linearize(this.#equations.get(star)!, this.#stride));
    // A star that the last fit could not follow counts for less.
    const misfits = equations.map((each) => chiSquaredOf(each, this.#coefficients) / each.pixelCount);
    const usual = Math.max(1.5 * median(misfits), 1);
    const trust = misfits.map((misfit) => Math.min(1 / Math.max(misfit, 1), usual / misfit ** 2 || 0));
    const systemOf = (order: number, isIn: (i: number) => boolean): System =>
      sumOf(
        equations.flatMap((each, i) => (isIn(i) ? [[each, trust[i]!] as const] : [])),
        termCount(order),
      );
    if (chooseOrder) {
      const folds = Array.from({ length: FOLDS }, (_, fold) =>
        systemOf(this.#maxOrder, (i) => i % FOLDS === fold),
      );
      this.#chooseOrder(equations, folds);
      this.#coefficients = solve(folds, this.order);
    } else this.#coefficients = solve([systemOf(this.order, () => true)], this.order);
  }

  /** The mean PSF with this variation, or the mean itself if none was found. `scale` turns its unit flux into the stars'. */
  applyTo(mean: EmpiricalPsf, scale: number): VaryingPsf | EmpiricalPsf {
    if (this.order === 0) return mean;
    const { samples, oversampling } = mean;
    const { width: size, pixels } = samples;
    const sumOfSamples = (table: ArrayLike<number>): number =>
      Float64Array.from(table).reduce((sum, value) => sum + value);
    const factor = (scale * oversampling ** 2) / sumOfSamples(pixels);
    const base = Float64Array.from(pixels, (value) => value * factor);
    const tables = Array.from({ length: termCount(this.order) }, () => base.slice());
    const values = new Float64Array(MODE_COUNT);
    const offsetOf = (index: number): number => (index - (size - 1) / 2) / oversampling;
    for (let i = 0; i < base.length; i++) {
      if (!this.#modes.evaluate(offsetOf(i % size), offsetOf(Math.floor(i / size)), values)) continue;
      tables.forEach((table, k) => {
        for (let j = startOf(k), mode = 0; j < startOf(k + 1); j++)
          table[i]! += this.#coefficients[j]! * values[mode++]!;
      });
    }
    // Each term is evened out on top of the mean, which gives it a total to scale.
    for (const table of tables)
      equalizePhases(table, size, oversampling, sumOfSamples(table) / oversampling ** 2);
    const images = tables.map(
      (table, k) => new Image(size, size, k === 0 ? table : table.map((value, i) => value - base[i]!)),
    );
    return new VaryingPsf(images, { box: this.field, order: this.order }, oversampling);
  }

  /** Takes a higher order only if it predicts the stars that it was not fitted to clearly better. */
  #chooseOrder(equations: readonly Equations[], folds: readonly System[]): void {
    const heldOut = (order: number): number[] => {
      const solutions = folds.map((left) =>
        solve(
          folds.filter((fold) => fold !== left),
          order,
        ),
      );
      return equations.map((each, i) => chiSquaredOf(each, solutions[i % FOLDS]!));
    };
    let best = heldOut(0);
    this.order = 0;
    // Two orders in a row that bring nothing end the search.
    for (let order = 1; order <= Math.min(this.#maxOrder, this.order + 2); order++) {
      const trial = heldOut(order);
      const { mean, std, count } = meanAndStd(trial.map((chiSquared, i) => Math.log(best[i]! / chiSquared)));
      if (mean > (2 * std) / Math.sqrt(count) && mean > 0.002) [best, this.order] = [trial, order];
    }
    const brightest = equations.slice(0, Math.max(Math.ceil(equations.length / 3), 5));
    this.heldOutResidual = Math.sqrt(
      Math.max(median(brightest.map(({ pixelCount, signal }, i) => (best[i]! - pixelCount) / signal)), 0),
    );
  }
}
