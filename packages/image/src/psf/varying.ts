import { InputError } from "#core";
import { kernels, Scratch } from "#kernels";
import { shiftedBasis, termCountOf, termsAt, type FieldBasis } from "../field-basis.js";
import { clipBox, type Box, type Point } from "../geometry.js";
import { Image, type Pixels } from "../image.js";
import { padded, renderTable, samplesUnder, sumOf, type CubicTable } from "./cubic-table.js";
import { EmpiricalPsf } from "./empirical.js";
import { Psf, type SerializedPsf } from "./psf.js";

/** Widths are worked out at this many places along each axis, and interpolated between them. */
const WIDTH_NODES = 7;
/** The model is combined for the nearest of this many places along the image, between which it hardly changes. */
const PLACES = 512;

const stagedTables = new Scratch(Float32Array);
const factors = new Scratch(Float32Array);
const combination = new Scratch(Float64Array);
/** Whose tables are in the kernels' memory; and the place that they were last combined for, with the samples that are. */
let staged: { readonly tables: readonly CubicTable[]; combined?: (Point & Box) | undefined } | undefined;

/** A tabulated PSF each of whose samples is a polynomial of the position on the image. */
export class VaryingPsf extends Psf {
  /** At the middle of the image. */
  readonly fwhm: number;
  readonly halfSize: number;
  readonly #padded: readonly CubicTable[];
  readonly #totals: readonly number[];
  readonly #widths: (number | undefined)[] = [];

  constructor(
    /** One for each term of the basis, all of one size, and sampled as an {@link EmpiricalPsf}'s is. */
    readonly tables: readonly Image[],
    /** The polynomials that the tables are multiplied by. */
    readonly basis: FieldBasis,
    /** Samples per pixel along each axis. */
    readonly oversampling = 1,
  ) {
    super();
    const [first] = tables;
    const isEven = tables.every(({ width, height }) => width === first!.width && height === first!.height);
    if (!first || tables.length !== termCountOf(basis.order) || !isEven)
      throw new InputError(
        `A PSF of order ${basis.order} needs ${termCountOf(basis.order)} tables of one size.`,
      );
    // In single precision they fit in the processor's cache.
    this.#padded = tables.map((table) => padded(table, oversampling ** 2, Float32Array));
    this.#totals = tables.map(({ pixels }) => sumOf(pixels));
    const { x0, y0, width, height } = basis.box;
    ({ fwhm: this.fwhm, halfSize: this.halfSize } = this.at({
      x: x0 + (width - 1) / 2,
      y: y0 + (height - 1) / 2,
    }));
  }

  override at(position: Point): EmpiricalPsf {
    const { width, height } = this.tables[0]!;
    const samples = new Float64Array(width * height);
    termsAt(this.basis, position).forEach((term, k) => {
      const { pixels } = this.tables[k]!;
      for (let i = 0; i < samples.length; i++) samples[i]! += term * pixels[i]!;
    });
    return new EmpiricalPsf(new Image(width, height, samples), this.oversampling);
  }

  override fwhmAt({ x, y }: Point): number {
    const { x0, y0, width, height } = this.basis.box;
    const last = WIDTH_NODES - 1;
    const placeOf = (share: number): number => Math.min(Math.max(share, 0), 1 - 1e-9) * last;
    const [u, v] = [placeOf((x - x0 + 0.5) / width), placeOf((y - y0 + 0.5) / height)];
    const [i, j] = [Math.floor(u), Math.floor(v)];
    const node = (column: number, row: number): number =>
      (this.#widths[row * WIDTH_NODES + column] ??= this.at({
        x: x0 - 0.5 + (column * width) / last,
        y: y0 - 0.5 + (row * height) / last,
      }).fwhm);
    const along = (row: number): number => node(i, row) + (u - i) * (node(i + 1, row) - node(i, row));
    return Number.isNaN(u + v) ? this.fwhm : along(j) + (v - j) * (along(j + 1) - along(j));
  }

  override shifted(origin: Point): VaryingPsf {
    return new VaryingPsf(this.tables, shiftedBasis(this.basis, origin), this.oversampling);
  }

  render(position: Point, box: Box, out: Pixels): void {
    const { x0, y0, width, height } = this.basis.box;
    const step = Math.max(width, height) / PLACES;
    const snap = (value: number, origin: number): number =>
      origin + Math.round((value - origin) / step) * step;
    const place = { x: snap(position.x, x0), y: snap(position.y, y0) };
    // Only the samples that will be read are combined, which for most stars are few.
    const table = this.#padded[0]!;
    const read = clipBox(samplesUnder(table, this.oversampling, position, box), table);
    const last = this.#stage().combined;
    const isReady =
      last?.x === place.x &&
      last.y === place.y &&
      read.x0 >= last.x0 &&
      read.y0 >= last.y0 &&
      read.x0 + read.width <= last.x0 + last.width &&
      read.y0 + read.height <= last.y0 + last.height;
    if (!isReady && read.width * read.height > 0) this.#combine(place, read);
    renderTable(
      combination.reserve(table.pixels.length).byteOffset,
      table,
      this.oversampling,
      position,
      box,
      out,
    );
  }

  #stage(): NonNullable<typeof staged> {
    const tables = this.#padded;
    if (staged?.tables === tables) return staged;
    staged = undefined;
    const { length } = tables[0]!.pixels;
    const all = stagedTables.reserve(tables.length * length);
    tables.forEach(({ pixels }, k) => all.set(pixels, k * length));
    return (staged = { tables });
  }

  #combine(place: Point, samples: Box): void {
    const terms = termsAt(this.basis, place);
    const total = terms.reduce((sum, term, k) => sum + term * this.#totals[k]!, 0);
    const weights = factors.reserve(terms.length);
    for (let k = 0; k < terms.length; k++) weights[k] = terms[k]! / total;
    const table = this.#padded[0]!;
    const { length } = table.pixels;
    // A margin serves a fit that is moving the star about.
    const margin = this.oversampling;
    const { x0, y0, width, height } = clipBox(
      {
        x0: samples.x0 - margin,
        y0: samples.y0 - margin,
        width: samples.width + 2 * margin,
        height: samples.height + 2 * margin,
      },
      table,
    );
    const first = y0 * table.width + x0;
    const state = this.#stage();
    state.combined = undefined;
    kernels().combineTables(
      combination.reserve(length).byteOffset + 8 * first,
      stagedTables.reserve(terms.length * length).byteOffset + 4 * first,
      length,
      weights.byteOffset,
      terms.length,
      table.width,
      width,
      height,
    );
    state.combined = { x: place.x, y: place.y, x0, y0, width, height };
  }

  /** The tables stand one above another. */
  serialize(): SerializedPsf {
    const { width, height } = this.tables[0]!;
    const pixels = new Float64Array(width * height * this.tables.length);
    this.tables.forEach((table, k) => pixels.set(table.pixels, k * width * height));
    const { order, box } = this.basis;
    return {
      image: new Image(width, height * this.tables.length, pixels),
      keywords: {
        ...{ PSFTYPE: "VARYING", OVERSAMP: this.oversampling, PSFORDER: order },
        ...{ PSFX0: box.x0, PSFY0: box.y0, PSFNX: box.width, PSFNY: box.height },
      },
    };
  }
}
