import type { Box, MoffatPsf, Psf } from "#image";
import { withWorkspace, type Take } from "#kernels";
import { median } from "#numerics";
import type { Outline } from "./outline.js";
import { PsfTable } from "./psf-table.js";
import { fitStar, huberWeight, newStarFit, STAR_TO_STAR, type StarFit } from "./star-fit.js";
import type { StarStamp } from "./star-stamp.js";
import { Variation } from "./variation.js";

const [LEAST_ROUNDS, MOST_ROUNDS] = [5, 16];
/** From this round on the model is good enough to show which stars do not fit it. */
const FIRST_REJECTING_ROUND = 2;
/** Until this round the variation has its highest order, so that stars are judged fairly. Then the rest choose one. */
const CHOOSING_ROUND = 3;
/** With fewer stars, some sub-pixel offsets have no data, and the residuals must be smoothed further. */
const ENOUGH_TO_OVERSAMPLE = 20;

export interface EmpiricalFit {
  readonly psf: Psf;
  /** Those that were kept. */
  readonly stamps: readonly StarStamp[];
  readonly order: number;
  /** How far stars that were left out differ from the PSF beyond their noise, as a share of their light. */
  readonly residual: number;
}

interface FitOptions {
  readonly outline: Outline;
  readonly field: Box;
  readonly maxOrder: number;
}

/** Refines a smooth guess into the PSF that the stars share, which may vary over `field` up to `maxOrder`. */
export function fitEmpiricalPsf(
  stamps: readonly StarStamp[],
  guess: MoffatPsf,
  options: FitOptions,
): EmpiricalFit {
  return withWorkspace((take) => refine(stamps, guess, options, take));
}

function refine(
  stamps: readonly StarStamp[],
  guess: MoffatPsf,
  { outline, field, maxOrder }: FitOptions,
  take: Take,
): EmpiricalFit {
  const table = new PsfTable(guess, outline.trail ? outline.breadth : guess.fwhm);
  let stars = stamps.map(newStarFit);
  const variation = new Variation(stars, outline, guess.beta, field, maxOrder, take);
  let lastMisfit = Infinity;
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const { psf, scale } = table.toPsf();
    for (const star of stars) drawModel(star, psf, scale);
    if (round > 0) variation.fit(stars, round === CHOOSING_ROUND);
    for (const star of stars) {
      variation.addTo(star);
      fitStar(star, outline, guess.halfSize);
    }
    const misfit = median(stars.map((star) => star.misfit));
    const limit = round < FIRST_REJECTING_ROUND ? Infinity : Math.max(3 * misfit, 2);
    stars = stars.filter((star) => star.flux > 0 && star.misfit <= limit);
    if (stars.length === 0) break;
    for (const star of stars) addResiduals(table, star);
    table.update(stars.length < ENOUGH_TO_OVERSAMPLE ? 1 : 0.6);
    // A trail or a ring is so unlike the guess that it takes more rounds.
    if (round + 1 >= LEAST_ROUNDS && !(misfit < 0.97 * lastMisfit)) break;
    lastMisfit = misfit;
  }
  const { psf, scale } = table.toPsf();
  return {
    psf: variation.applyTo(psf, scale),
    stamps: stars.map(({ stamp }) => stamp),
    order: variation.order,
    residual: variation.heldOutResidual,
  };
}

function drawModel({ stamp, model }: StarFit, psf: Psf, scale: number): void {
  psf.render(stamp, stamp.box, model);
  for (let i = 0; i < model.length; i++) model[i]! *= scale;
}

function addResiduals(table: PsfTable, { stamp, model, flux, sky }: StarFit): void {
  const { x, y, box, offsets, values, variances, perCount } = stamp;
  for (let i = 0; i < offsets.length; i++) {
    const offset = offsets[i]!;
    const light = flux * model[offset]!;
    const residual = values[i]! - sky - light;
    const weight = huberWeight(
      residual,
      variances[i]! + perCount * Math.max(light, 0) + (STAR_TO_STAR * light) ** 2,
    );
    const row = (offset / box.width) | 0;
    table.addResidual(
      box.x0 + offset - row * box.width - x,
      box.y0 + row - y,
      residual / flux,
      weight * flux * flux,
    );
  }
}
