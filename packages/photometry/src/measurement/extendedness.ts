import { boxAround, clipBox, type Point } from "#image";
import { gaussianArea, varianceFactor } from "../noise.js";
import { outlineOfPsf } from "../psf/outline.js";
import type { IsolatedSource } from "./isolated-source.js";
import { inverse, momentsOf, roundShape } from "./shape.js";

/** The window is this much wider than the PSF, where a slightly wider source differs from it most. */
const WINDOW = 1.4;
/** In its σ, how far the window reaches. */
const REACH = 3;
/** A source is extended if its second moment exceeds the PSF's by this share, and by this many σ more. */
const [LEAST_EXCESS, SIGNIFICANCE] = [0.09, 1.5];
/** The answer goes from star to galaxy over about this much of that excess. */
const SOFTNESS = 0.02;

let profile = new Float64Array(0);

/** From 0 for a star to 1 for what is clearly wider than the local PSF. A source too faint to tell is below 0.5. */
export function measureExtendedness(
  source: Pick<IsolatedSource, "image" | "exposure" | "sky"> & Point,
): number {
  const { x, y, image, exposure, sky } = source;
  const { psf, variance, mask, characterization } = exposure;
  const fwhm = psf.fwhmAt(source);
  const { a, b, theta } = outlineOfPsf(psf, image).trail ?? roundShape(fwhm);
  const window = momentsOf({ a: WINDOW * a, b: WINDOW * b, theta }, 0.5);
  const { xx, xy } = inverse(window);
  const box = clipBox(boxAround(source, Math.ceil(REACH * Math.sqrt(Math.max(window.xx, window.yy)))), image);
  if (profile.length < box.width * box.height) profile = new Float64Array(box.width * box.height);
  psf.render(source, box, profile);
  const saturated = mask.bitsOf(["SAT"]);
  const { pixels } = image;
  const variances = variance.pixels;
  const bits = mask.allocatedPixels;
  const ratioStep = Math.exp(-xx);
  let light = 0;
  let moment = 0;
  let model = 0;
  let modelMoment = 0;
  let noise = 0;
  let noiseQ = 0;
  let noiseQQ = 0;
  for (let row = 0; row < box.height; row++) {
    const dy = box.y0 + row - y;
    const middle = x - box.x0 - (xy * dy) / xx;
    const least = (dy * dy) / window.yy;
    const chord = Math.sqrt((REACH * REACH - least) / xx);
    if (!(chord >= 0)) continue;
    const first = Math.max(Math.ceil(middle - chord), 0) | 0;
    const last = Math.min(Math.floor(middle + chord), box.width - 1) | 0;
    let dx = first - middle;
    // Along a row a Gaussian's successive ratios are geometric, which spares an exponential per pixel.
    let weight = Math.exp(-0.5 * (least + xx * dx * dx));
    let ratio = Math.exp(-xx * (dx + 0.5));
    for (let column = first; column <= last; column++, dx++, weight *= ratio, ratio *= ratioStep) {
      const i = (box.y0 + row) * image.width + box.x0 + column;
      const value = pixels[i]! - sky;
      if (!Number.isFinite(value + variances[i]!) || (bits !== undefined && bits[i]! & saturated)) continue;
      const q = least + xx * dx * dx;
      const expected = weight * profile[row * box.width + column]!;
      const weighted = weight * weight * variances[i]!;
      light += weight * value;
      moment += weight * value * q;
      model += expected;
      modelMoment += expected * q;
      noise += weighted;
      noiseQ += weighted * q;
      noiseQQ += weighted * q * q;
    }
  }
  if (!(light > 0 && model > 0)) return NaN;
  const expected = modelMoment / model;
  const correlated = varianceFactor(characterization?.noiseCorrelation ?? 1, gaussianArea(fwhm));
  const error =
    Math.sqrt(correlated * (noiseQQ - 2 * expected * noiseQ + expected ** 2 * noise)) / (light * expected);
  const excess = moment / light / expected - 1;
  return 1 / (1 + Math.exp((LEAST_EXCESS + SIGNIFICANCE * error - excess) / (SOFTNESS + error / 2)));
}
