import { Stamp, type Box } from "#image";
import { cubicWeights } from "#numerics";

/** The light of an extended source before the PSF blurs it. Offsets are in pixels from its centre. */
export interface Profile {
  /** The offset along either axis within which nearly all of the light lies. */
  readonly reach: number;
  /** Its light, in units of the flux that its magnitude gives. */
  readonly brightness: number;
  /** Puts a total of 1 on the grid, less whatever falls beyond it. */
  addTo(grid: SourceGrid): void;
}

const xWeights = new Float64Array(4);
const yWeights = new Float64Array(4);

/** Point sources on a lattice that stand for a profile. Node (0, 0) is at its centre, where any cusp is. */
export class SourceGrid extends Stamp {
  /** Covers whole-pixel offsets `box`, with `oversampling` nodes to a pixel along each axis. */
  constructor(
    box: Box,
    readonly oversampling: number,
  ) {
    super({
      x0: box.x0 * oversampling,
      y0: box.y0 * oversampling,
      width: box.width * oversampling,
      height: box.height * oversampling,
    });
  }

  /** Shares a point source among the 16 nearest nodes, which keeps its flux, its position and its zero width. */
  addPoint(dx: number, dy: number, flux: number): void {
    const { width, height, pixels } = this;
    const u = dx * this.oversampling - this.x0;
    const v = dy * this.oversampling - this.y0;
    const left = Math.floor(u) - 1;
    const bottom = Math.floor(v) - 1;
    cubicWeights(u - left - 1, xWeights);
    cubicWeights(v - bottom - 1, yWeights);
    for (let row = Math.max(bottom, 0); row < Math.min(bottom + 4, height); row++) {
      const share = flux * yWeights[row - bottom]!;
      for (let column = Math.max(left, 0); column < Math.min(left + 4, width); column++) {
        pixels[row * width + column]! += share * xWeights[column - left]!;
      }
    }
  }

  /** The nodes that lie (i, j) nodes past a whole-pixel offset. */
  phase(i: number, j: number): Stamp {
    const { oversampling: step } = this;
    if (step === 1) return this;
    const part = new Stamp({
      x0: this.x0 / step,
      y0: this.y0 / step,
      width: this.width / step,
      height: this.height / step,
    });
    for (let y = 0; y < part.height; y++) {
      for (let x = 0; x < part.width; x++)
        part.pixels[y * part.width + x] = this.pixels[(y * step + j) * this.width + x * step + i]!;
    }
    return part;
  }
}
