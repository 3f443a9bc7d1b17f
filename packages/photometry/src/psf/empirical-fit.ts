import type { EmpiricalPsf, Psf } from "#image";
import { median } from "#numerics";
import { PsfTable } from "./psf-table.js";
import { SKY_ZONE, type StarStamp } from "./star-stamp.js";

const ROUNDS = 5;
/** From this round on the model is good enough to show which stars do not fit it. */
const FIRST_REJECTING_ROUND = 2;
/** How much one star may differ from the next. It caps the weight of the brightest. */
const STAR_TO_STAR = 0.03;
/** Residuals beyond this many σ count only as much as one at the limit (Huber's rule). */
const OUTLIER_LIMIT = 2;
/** The radius in FWHM within which a star's flux is fitted. */
const CORE_RADIUS = 1.5;
/** With fewer stars, some sub-pixel offsets have no data, and the residuals must be smoothed further. */
const ENOUGH_TO_OVERSAMPLE = 20;

interface StarFit {
  readonly stamp: StarStamp;
  /** The model on the stamp's box. */
  readonly model: Float64Array;
  flux: number;
  sky: number;
  /** The mean squared residual of the core, in σ². */
  misfit: number;
}

/** Refines a smooth guess into the PSF that the stars share. Returns it with the number of stars that were kept. */
export function fitEmpiricalPsf(
  stamps: readonly StarStamp[],
  guess: Psf,
): { psf: EmpiricalPsf; starCount: number } {
  const table = new PsfTable(guess);
  let stars = stamps.map((stamp): StarFit => ({
    stamp,
    model: new Float64Array(stamp.box.width * stamp.box.height),
    flux: 0,
    sky: stamp.sky,
    misfit: 0,
  }));
  for (let round = 0; round < ROUNDS; round++) {
    const { psf, scale } = table.toPsf();
    for (const star of stars) {
      const { stamp, model } = star;
      psf.render(stamp, stamp.box, model);
      for (let i = 0; i < model.length; i++) model[i]! *= scale;
      if (round === 0) fitFlux(star, guess.fwhm);
      fitSky(star, guess.halfSize);
      fitFlux(star, guess.fwhm);
    }
    const limit =
      round < FIRST_REJECTING_ROUND ? Infinity : Math.max(3 * median(stars.map((star) => star.misfit)), 2);
    stars = stars.filter((star) => star.flux > 0 && star.misfit <= limit);
    if (stars.length === 0) break;
    for (const star of stars) addResiduals(table, star);
    table.update(stars.length < ENOUGH_TO_OVERSAMPLE ? 1 : 0.6);
  }
  return { psf: table.toPsf().psf, starCount: stars.length };
}

function huberWeight(residual: number, variance: number): number {
  return Math.min(1, (OUTLIER_LIMIT * Math.sqrt(variance)) / Math.abs(residual)) / variance;
}

function fitFlux(star: StarFit, fwhm: number): void {
  const { offsets, radii, values, variances, perCount } = star.stamp;
  const { model, flux, sky } = star;
  const peak = flux / fwhm ** 2;
  const reach = CORE_RADIUS * fwhm + 0.5;
  let normal = 0;
  let projection = 0;
  let chiSquared = 0;
  let count = 0;
  for (let i = 0; i < offsets.length; i++) {
    if (radii[i]! > reach) continue;
    const p = model[offsets[i]!]!;
    const variance = variances[i]! + (perCount + STAR_TO_STAR ** 2 * peak) * Math.max(flux * p, 0);
    normal += (p * p) / variance;
    projection += (p * (values[i]! - sky)) / variance;
    chiSquared += (values[i]! - sky - flux * p) ** 2 / variance;
    count++;
  }
  star.flux = projection / normal;
  star.misfit = chiSquared / count;
}

/** It weighs pixels as `addResiduals` does, so that unresolved stars raise the sky and the wings alike, and cancel. */
function fitSky(star: StarFit, halfSize: number): void {
  const { offsets, radii, values, variances } = star.stamp;
  let sum = 0;
  let total = 0;
  for (let i = 0; i < offsets.length; i++) {
    if (radii[i]! <= SKY_ZONE * halfSize || radii[i]! > halfSize - 1) continue;
    const residual = values[i]! - star.sky - star.flux * star.model[offsets[i]!]!;
    const weight = huberWeight(residual, variances[i]!);
    sum += weight * residual;
    total += weight;
  }
  if (total > 0) star.sky += sum / total;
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
    const dx = box.x0 + (offset % box.width) - x;
    const dy = box.y0 + Math.floor(offset / box.width) - y;
    table.addResidual(dx, dy, residual / flux, weight * flux * flux);
  }
}
