import type { DonutRays } from "#donuts";
import { AnnularZernikes, PeriodicFilter, type PlanePoints } from "#numerics";

/** What shapes one donut. Lengths are in pixels of its stamp. */
export interface DonutShape {
  /** Where the design's chief ray lands. */
  readonly x: number;
  readonly y: number;
  /** The FWHM of the seeing. */
  readonly blur: number;
  /** In millimetres. */
  readonly defocus: number;
  /** Nanometres of Z4, Z5 and so on, beyond the design's. */
  readonly deviation: ArrayLike<number>;
}

/** A square of cells, each of `bin` × `bin` pixels, whose first pixel is (`x0`, `y0`) of the stamp. */
export interface Cells {
  readonly x0: number;
  readonly y0: number;
  readonly bin: number;
  readonly filter: PeriodicFilter;
}

/** The derivatives of a model's cells by each member of its shape. */
export interface ShapeDerivatives {
  readonly x: Float64Array;
  readonly y: Float64Array;
  readonly blur: Float64Array;
  readonly defocus: Float64Array;
  readonly deviation: readonly Float64Array[];
}

export const FIRST_TERM = 4;
/** How far apart a model's rays must land, in cells. */
export const RAY_SPACING = 0.9;
/** Kolmogorov seeing passes exp(−3.44 (λf / r₀)^⁵⁄₃) of a frequency f, and has a FWHM of 0.976 λ / r₀. */
const KOLMOGOROV = 3.4419 / 0.97586 ** (5 / 3);

const sinc = (f: number): number => (f === 0 ? 1 : Math.sin(Math.PI * f) / (Math.PI * f));

/** Cells that are centred on a point, and reach at least `reach` pixels from it. */
export function cellsAround(x: number, y: number, reach: number, bin: number): Cells {
  const filter = new PeriodicFilter((2 * reach) / bin);
  const corner = (centre: number): number => Math.round(centre - (filter.side * bin) / 2);
  return { x0: corner(x), y0: corner(y), bin, filter };
}

/**
 * A donut of unit flux in geometric optics. Each ray moves by its wavefront's slope, and is spread over
 * 3 × 3 cells by a quadratic spline. A filter then trades the spline for the seeing and a square cell.
 * Rays move linearly with every coefficient, so the spline's own slope gives exact derivatives, caustics included.
 */
export class DonutModel {
  /** How each ray moves for a nanometre of each term. */
  readonly #motions: PlanePoints[];
  readonly #landing: PlanePoints;
  /** Of each frequency: minus the logarithm of what a blur of one pixel passes. */
  readonly #attenuation: Float64Array;
  readonly #cellResponse: Float64Array;

  constructor(
    readonly rays: DonutRays,
    readonly cells: Cells,
    obscuration: number,
    termCount: number,
  ) {
    const zernikes = new AnnularZernikes(obscuration, rays.pupil);
    this.#motions = Array.from({ length: termCount }, (_, k) =>
      zernikes.gradients([[FIRST_TERM + k, rays.pixelsPerSlope]]),
    );
    this.#landing = zernikes.gradients([]);
    const { filter, bin } = cells;
    const { side } = filter;
    const frequencies = Array.from({ length: side }, (_, i) => filter.frequencyAt(i));
    // A cell is one sinc and the spline three. Each ray stands for the patch of the pupil around it.
    const responses = frequencies.map((f) => sinc(RAY_SPACING * f) / sinc(f) ** 2);
    this.#attenuation = new Float64Array(side * side);
    this.#cellResponse = new Float64Array(side * side);
    for (let row = 0, i = 0; row < side; row++) {
      for (let column = 0; column < side; column++, i++) {
        const square = (frequencies[row]! ** 2 + frequencies[column]! ** 2) / bin ** 2;
        const isMirrored = 2 * column > side;
        this.#attenuation[i] = isMirrored
          ? this.#attenuation[i + side - 2 * column]!
          : KOLMOGOROV * square ** (5 / 6);
        this.#cellResponse[i] = responses[row]! * responses[column]!;
      }
    }
  }

  /** The share of the light in each cell, row by row. */
  draw(shape: DonutShape): Float64Array {
    this.#land(shape);
    const image = this.#spread();
    this.cells.filter.apply(this.#response(shape.blur), [image]);
    return image;
  }

  derivatives(shape: DonutShape): ShapeDerivatives {
    const { filter } = this.cells;
    this.#land(shape);
    const blur = this.#spread();
    const { length } = this.rays.weights;
    const [ones, zeros] = [new Float64Array(length).fill(1), new Float64Array(length)];
    const terms = this.#motions.slice(0, shape.deviation.length);
    const grids = [{ x: ones, y: zeros }, { x: zeros, y: ones }, this.rays.spread, ...terms].map((motion) =>
      this.#spread(motion),
    );
    const response = this.#response(shape.blur);
    filter.apply(response, grids);
    const rate = (-5 / 3) * shape.blur ** (2 / 3);
    for (let i = 0; i < response.length; i++) response[i]! *= rate * this.#attenuation[i]!;
    filter.apply(response, [blur]);
    return { x: grids[0]!, y: grids[1]!, defocus: grids[2]!, deviation: grids.slice(3), blur };
  }

  /** Where each ray lands, in pixels of the stamp. */
  landingPoints(shape: DonutShape): PlanePoints {
    this.#land(shape);
    const { x0, y0, bin } = this.cells;
    const unbin = (cells: Float64Array, corner: number): Float64Array =>
      cells.map((cell) => corner + bin * cell + (bin - 1) / 2);
    return { x: unbin(this.#landing.x, x0), y: unbin(this.#landing.y, y0) };
  }

  #response(blur: number): Float64Array {
    const strength = blur ** (5 / 3);
    const response = this.#cellResponse.slice();
    for (let i = 0; i < response.length; i++) response[i]! *= Math.exp(-strength * this.#attenuation[i]!);
    return response;
  }

  /** Works out where each ray lands, in cells. */
  #land(shape: DonutShape): void {
    const { focused, spread } = this.rays;
    const { x0, y0, bin } = this.cells;
    for (const [axis, corner] of [
      ["x", x0],
      ["y", y0],
    ] as const) {
      const [landing, inFocus, perDefocus] = [this.#landing[axis], focused[axis], spread[axis]];
      const [centre, defocus] = [shape[axis] - corner - (bin - 1) / 2, shape.defocus];
      for (let i = 0; i < landing.length; i++)
        landing[i] = (centre + inFocus[i]! + defocus * perDefocus[i]!) / bin;
      for (let k = 0; k < shape.deviation.length; k++)
        addScaled(landing, this.#motions[k]![axis], shape.deviation[k]! / bin);
    }
  }

  /** The rays, spread over the cells where they last landed; or, given their `motion`, how that changes with it. */
  #spread(motion?: PlanePoints): Float64Array {
    const { bin, filter } = this.cells;
    const { side } = filter;
    const { x, y } = this.#landing;
    const { weights } = this.rays;
    const grid = new Float64Array(side * side);
    for (let i = 0; i < x.length; i++) {
      const column = Math.floor(x[i]! + 0.5);
      const row = Math.floor(y[i]! + 0.5);
      if (!(column > 0 && row > 0 && column < side - 1 && row < side - 1)) continue;
      const u = x[i]! - column;
      const v = y[i]! - row;
      const light = motion ? 0 : weights[i]!;
      const dx = motion ? (weights[i]! / bin) * motion.x[i]! : 0;
      const dy = motion ? (weights[i]! / bin) * motion.y[i]! : 0;
      const below = 0.5 * (0.5 - v) * (0.5 - v);
      const middle = 0.75 - v * v;
      const above = 0.5 * (0.5 + v) * (0.5 + v);
      const at = row * side + column;
      addRow(grid, at - side, u, light * below + dy * (v - 0.5), dx * below);
      addRow(grid, at, u, light * middle - 2 * dy * v, dx * middle);
      addRow(grid, at + side, u, light * above + dy * (v + 0.5), dx * above);
    }
    return grid;
  }
}

function addScaled(sums: Float64Array, values: Float64Array, factor: number): void {
  for (let i = 0; i < sums.length; i++) sums[i]! += factor * values[i]!;
}

/** Adds to three cells `height` times a spline that is centred `u` beyond the middle one, and `shift` times its derivative by `u`. */
function addRow(grid: Float64Array, at: number, u: number, height: number, shift: number): void {
  grid[at - 1]! += (0.5 - u) * (0.5 * height * (0.5 - u) - shift);
  grid[at]! += height * (0.75 - u * u) - 2 * shift * u;
  grid[at + 1]! += (0.5 + u) * (0.5 * height * (0.5 + u) + shift);
}
