import type { Image } from "#image";
import { parabolaPeakOffset } from "#numerics";
import { TemplateMatcher, type TemplateMatch } from "#photometry";
import { BinaryCorrelator } from "./binary-correlation.js";

/**
 * Finds the peak of the full cross-correlation of a template with many boxes. A template of zeros and ones has a
 * quicker way to that very peak. Any other, or a box without a distinct peak, goes through an FFT.
 */
export class PeakSearch {
  readonly #matcher: TemplateMatcher;
  readonly #binary: BinaryCorrelator | undefined;

  constructor(private readonly template: Image) {
    this.#matcher = new TemplateMatcher(template);
    this.#binary = BinaryCorrelator.of(template);
  }

  /** Pixels that are not finite count as 0. */
  match(box: Image): TemplateMatch | undefined {
    return (
      this.search(box) ?? this.#matcher.match(box, { x0: 0, y0: 0, width: box.width, height: box.height })
    );
  }

  /** The peak without an FFT; undefined where that is not the quicker way, or the peak is not above 0. */
  search(box: Image): TemplateMatch | undefined {
    const peak = this.#binary?.findPeak(box);
    if (!peak) return undefined;
    const score = (dx: number, dy: number): number => this.#binary!.scoreAt(peak.x + dx, peak.y + dy);
    const [x, y] = [peak.x + (this.template.width >> 1), peak.y + (this.template.height >> 1)];
    const height = score(0, 0);
    const fine = {
      x: x + parabolaPeakOffset(score(-1, 0), height, score(1, 0)),
      y: y + parabolaPeakOffset(score(0, -1), height, score(0, 1)),
    };
    return { x, y, fine, height };
  }
}
