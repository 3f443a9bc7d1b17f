import { InputError } from "#core";
import { Image, isOnGrid, type Exposure, type Pixels, type Point, type Size } from "#image";
import { median, percentile } from "#numerics";
import { emptyLike, maskedPixels } from "../pixels.js";
import { measureCells, measureRoughness, type CellSky } from "./cells.js";
import { fillGaps, medianFilter } from "./mesh.js";
import { MeshSurface } from "./surface.js";

/** A smooth sky level and noise over an image. It keeps one value of each per cell, and no full frame. */
export class BackgroundModel implements Size {
  /** The image's number of columns. */
  readonly width: number;
  /** The image's number of rows. */
  readonly height: number;
  readonly #level: MeshSurface;
  readonly #rms: MeshSurface;
  readonly #lowestRms: number;

  /** The two meshes have one pixel for each of the equal cells that tile an image of the given size. */
  constructor(
    size: Size,
    /** Each cell's sky level. */
    readonly levels: Image,
    /** Each cell's noise per pixel. */
    readonly noise: Image,
  ) {
    this.width = size.width;
    this.height = size.height;
    this.#level = new MeshSurface(levels, size, true);
    this.#rms = new MeshSurface(noise, size, false);
    this.#lowestRms = percentile(noise.pixels, 0);
  }

  /** The median of the cells' levels. */
  get medianLevel(): number {
    return median(this.levels.pixels);
  }

  /** The median of the cells' noise. */
  get medianRms(): number {
    return median(this.noise.pixels);
  }

  /** The sky level at the nearest pixel; NaN off the image. */
  levelAt(position: Point): number {
    return this.#valueAt(this.#level, position);
  }

  /** The sky noise at the nearest pixel; NaN off the image. */
  rmsAt(position: Point): number {
    return Math.max(this.#valueAt(this.#rms, position), this.#lowestRms);
  }

  /** The sky level at every pixel. */
  toImage(): Image {
    const image = new Image(this.width, this.height);
    const row = new Float64Array(this.width);
    for (let y = 0; y < this.height; y++) {
      this.#level.fillRow(y, row);
      image.pixels.set(row, y * this.width);
    }
    return image;
  }

  /** The square of the sky noise at every pixel, with the noise raised to `minimumRms`. */
  toVariance(minimumRms = 0): Image {
    return this.varianceWith(undefined, 0, minimumRms);
  }

  /**
   * The sky's variance, plus `perCount` times the positive part of a signal.
   * @internal
   */
  varianceWith(signal: Pixels | undefined, perCount: number, minimumRms: number): Image {
    const { width, height } = this;
    const lowest = Math.max(this.#lowestRms, minimumRms);
    // The square of a physical flux can leave the range of single precision.
    const isExtreme = lowest > 0 && (lowest < 1e-15 || lowest > 1e15);
    const pixels = new (isExtreme ? Float64Array : Float32Array)(width * height);
    if (pixels instanceof Float32Array && !(signal instanceof Float64Array)) {
      this.#rms.square(lowest, pixels, signal, perCount);
      return new Image(width, height, pixels);
    }
    const row = new Float64Array(width);
    for (let y = 0; y < height; y++) {
      this.#rms.fillRow(y, row);
      for (let x = 0, i = y * width; x < width; x++, i++) {
        const added = Math.max(signal?.[i] ?? 0, 0) * perCount;
        pixels[i] = Math.max(row[x]!, lowest) ** 2 + (added < Infinity ? added : 0);
      }
    }
    return new Image(width, height, pixels);
  }

  /** A new image: `image` minus the sky level. */
  subtractFrom(image: Image): Image {
    const { width, height } = this;
    if (image.width !== width || image.height !== height) {
      throw new InputError(
        `This background is for a ${width} × ${height} image, not ${image.width} × ${image.height}.`,
      );
    }
    const subtracted = emptyLike(image);
    const source = image.pixels;
    const target = subtracted.pixels;
    if (source instanceof Float32Array && target instanceof Float32Array) {
      this.#level.subtract(source, target);
      return subtracted;
    }
    const row = new Float64Array(width);
    for (let y = 0; y < height; y++) {
      this.#level.fillRow(y, row);
      for (let x = 0, i = y * width; x < width; x++, i++) target[i] = source[i]! - row[x]!;
    }
    return subtracted;
  }

  #valueAt(surface: MeshSurface, position: Point): number {
    return isOnGrid(position, this) ? surface.valueAt(Math.round(position.x), Math.round(position.y)) : NaN;
  }
}

/** How to model a background. */
export interface BackgroundOptions {
  /** The side of a cell in pixels, stretched so that whole cells tile the image; 64 by default. */
  readonly binSize?: number;
  /** The side, in cells, of the running median; 3 by default, and 1 for none. */
  readonly filterSize?: number;
  /** The mask planes whose pixels are left out; by default, the unusable ones. */
  readonly badMaskPlanes?: readonly string[];
}

/** An exposure without its sky, and that sky. */
export interface BackgroundSubtraction {
  /** The exposure with a new image. Its saturation level is dropped, since it no longer applies. */
  readonly subtracted: Exposure;
  /** What was subtracted, and the noise. */
  readonly background: BackgroundModel;
}

/** A sky that changes by this many σ from cell to cell adds 1% to a cell's RMS. */
const STEEP_SLOPE = 0.5;

/** Models the sky by a clipped mode in cells, a running median and cubic interpolation, and subtracts it. */
export function subtractBackground(
  exposure: Exposure,
  options: BackgroundOptions = {},
): BackgroundSubtraction {
  const background = measureBackground(exposure, options);
  return {
    subtracted: exposure.with({ image: background.subtractFrom(exposure.image), saturation: undefined }),
    background,
  };
}

/** The model alone, for when nothing is to be subtracted. */
export function measureBackground(exposure: Exposure, options: BackgroundOptions = {}): BackgroundModel {
  const { binSize = 64, filterSize = 3 } = options;
  const image = maskedPixels(exposure, options.badMaskPlanes);
  if (!(binSize >= 1))
    throw new InputError(`A background cell must be at least one pixel wide, not ${binSize}.`);
  const columns = Math.max(Math.round(image.width / binSize), 1);
  const rows = Math.max(Math.round(image.height / binSize), 1);
  const edgesOf = (count: number, length: number): number[] =>
    Array.from({ length: count + 1 }, (_, i) => Math.round((i * length) / count));
  const cells = measureCells(image, edgesOf(columns, image.width), edgesOf(rows, image.height));
  // Relative to the best cell, so that an image that is mostly bad everywhere still gets a sky.
  const enough = cells.reduce((best, cell) => Math.max(best, cell.goodFraction), 0) / 2;
  const meshOf = (valueOf: (cell: CellSky) => number): Image => {
    const values = new Float64Array(cells.map((cell) => (cell.goodFraction >= enough ? valueOf(cell) : NaN)));
    return medianFilter(fillGaps(new Image(columns, rows, values)), filterSize);
  };
  const levels = meshOf(({ level }) => level);
  const isSteep = steepestStep(levels) > STEEP_SLOPE * median(cells.map(({ rms }) => rms));
  // A constant cell says nothing about the noise, so it takes its neighbours'.
  const noise = meshOf(
    ({ rms, box }) => (isSteep ? Math.min(rms, measureRoughness(image, box) || rms) : rms) || NaN,
  );
  return new BackgroundModel(exposure, levels, noise);
}

function steepestStep(mesh: Image): number {
  let steepest = 0;
  for (let y = 0; y < mesh.height; y++) {
    for (let x = 0; x < mesh.width; x++) {
      const value = mesh.get(x, y);
      steepest = Math.max(
        steepest,
        Math.abs(mesh.get(x + 1, y) - value) || 0,
        Math.abs(mesh.get(x, y + 1) - value) || 0,
      );
    }
  }
  return steepest;
}
