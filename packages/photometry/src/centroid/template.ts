import { clipBox, Image, type Box, type Point } from "#image";
import { Correlator, parabolaPeakOffset } from "#numerics";
import { brightestPixel } from "./kernels.js";

/** Where a template fits an image best. `x` and `y` are the pixel under its centre. */
export interface TemplateMatch extends Point {
  /** The same to a fraction of a pixel, from a parabola along each axis. */
  readonly fine: Point;
  /** The cross-correlation there. */
  readonly height: number;
}

/** Finds a template in many boxes, transforming it only once for each size of box. */
export class TemplateMatcher {
  readonly #template: Image;
  readonly #correlator: Correlator;

  /** The template's centre is its pixel (⌊width / 2⌋, ⌊height / 2⌋). */
  constructor(template: Image) {
    this.#template = template;
    this.#correlator = new Correlator(template);
  }

  /**
   * The peak of the full cross-correlation with the pixels of `box`, less `sky`. Pixels that are not finite
   * count as 0. Undefined if the box is off the image.
   */
  match(image: Image, box: Box, sky = 0): TemplateMatch | undefined {
    const region = clipBox(box, image);
    if (region.width === 0 || region.height === 0) return undefined;
    const cutout = image.cutout(region);
    if (sky !== 0) for (let i = 0; i < cutout.pixels.length; i++) cutout.pixels[i]! -= sky;
    const { width, height, pixels } = this.#correlator.correlate(cutout, "full");
    const scores = new Image(width, height, pixels);
    const peak = brightestPixel(scores, { x0: 0, y0: 0, width, height });
    if (!peak) return undefined;
    const score = (dx: number, dy: number): number => scores.get(peak.x + dx, peak.y + dy);
    const x = region.x0 + peak.x - ((this.#template.width - 1) >> 1);
    const y = region.y0 + peak.y - ((this.#template.height - 1) >> 1);
    const fine = {
      x: x + parabolaPeakOffset(score(-1, 0), score(0, 0), score(1, 0)),
      y: y + parabolaPeakOffset(score(0, -1), score(0, 0), score(0, 1)),
    };
    return { x, y, fine, height: score(0, 0) };
  }
}
