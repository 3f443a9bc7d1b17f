import { InputError } from "#core";
import { Table, type ColumnInit } from "#image";
import { RandomStream } from "#numerics";

/** What {@link generateInjectionCatalog} makes. */
export interface InjectionCatalogOptions {
  /** In degrees. A range across 0 is written `[350, 10]` or `[-10, 10]`. */
  readonly raLim: readonly [number, number];
  /** In degrees. */
  readonly decLim: readonly [number, number];
  /** Adds a `mag` column, spread evenly over this range. */
  readonly magLim?: readonly [number, number] | undefined;
  /** Rows for each combination of `parameters`; 1 by default. */
  readonly number?: number | undefined;
  /** Rows per square degree, over all combinations. It takes the place of `number`. */
  readonly density?: number | undefined;
  /** By default it follows from the limits, so equal calls agree. */
  readonly seed?: number | string | undefined;
  /** A scrambled Halton sequence (the default), or the cell centres of a near-square lattice. */
  readonly layout?: "halton" | "grid" | undefined;
  /** Further columns, such as `source_type`, each with its values. The last varies fastest. */
  readonly parameters?: Readonly<Record<string, readonly (number | string | boolean)[]>> | undefined;
}

const DEGREE = Math.PI / 180;
const MAX_ROWS = 1e7;

/** Van der Corput's sequence in a base, with the digits of each place permuted at random. */
function scrambledSequence(count: number, base: number, random: RandomStream): number[] {
  const digits = Array.from({ length: base }, (_, digit) => digit);
  const permutations = Array.from({ length: Math.floor(40 / Math.log2(base)) }, () =>
    random.shuffled(digits),
  );
  return Array.from({ length: count }, (_, index) => {
    let [rest, scale, value] = [index, 1, 0];
    for (const permutation of permutations) {
      scale /= base;
      value += scale * permutation[rest % base]!;
      rest = Math.floor(rest / base);
    }
    return value;
  });
}

/** Points in the unit square, in a random order. `aspect` is its width over its height on the sky. */
function unitPoints(count: number, layout: string, aspect: number, random: RandomStream): [number, number][] {
  if (layout === "halton") {
    const second = scrambledSequence(count, 3, random);
    return random.shuffled(scrambledSequence(count, 2, random).map((first, i) => [first, second[i]!]));
  }
  if (layout !== "grid") throw new InputError(`The layout is "halton" or "grid", not "${layout}".`);
  const columns = Math.min(Math.max(Math.round(Math.sqrt(count * aspect)), 1), count);
  const rows = Math.ceil(count / columns);
  const centres = Array.from({ length: columns * rows }, (_, i): [number, number] => [
    ((i % columns) + 0.5) / columns,
    (Math.floor(i / columns) + 0.5) / rows,
  ]);
  return random.shuffled(centres).slice(0, count);
}

function checkOptions({
  raLim,
  decLim,
  magLim,
  number,
  density,
  parameters = {},
}: InjectionCatalogOptions): void {
  const refuse = (problem: string): never => {
    throw new InputError(`An injection catalogue's ${problem}`);
  };
  for (const [name, limits] of Object.entries<readonly number[]>({
    raLim,
    decLim,
    ...(magLim && { magLim }),
  })) {
    if (!Array.isArray(limits) || limits.length !== 2 || !limits.every(Number.isFinite)) {
      refuse(`${name} must be two finite numbers, not ${String(limits)}.`);
    }
  }
  if (raLim[0] === raLim[1] || Math.abs(raLim[1] - raLim[0]) > 360)
    refuse(`raLim must span more than 0° and at most 360°, not ${raLim.join(" to ")}.`);
  if (decLim[0] === decLim[1] || decLim.some((dec) => Math.abs(dec) > 90))
    refuse(`decLim must be two different values within ±90°, not ${decLim.join(" to ")}.`);
  if (number !== undefined && !(Number.isInteger(number) && number > 0))
    refuse(`number must be a positive whole number, not ${number}.`);
  if (density !== undefined && !(density > 0)) refuse(`density must be positive, not ${density}.`);
  for (const [name, values] of Object.entries(parameters)) {
    if (["injection_id", "ra", "dec", ...(magLim ? ["mag"] : [])].includes(name))
      refuse(`"${name}" is generated. Remove it from parameters.`);
    if (!Array.isArray(values) || values.length === 0)
      refuse(`parameter "${name}" needs a list of at least one value.`);
  }
}

/** A catalogue with `number` rows for each combination of parameters, spread evenly over an area of sky. */
export function generateInjectionCatalog(options: InjectionCatalogOptions): Table {
  checkOptions(options);
  const { raLim, decLim, magLim, density, layout = "halton", parameters = {} } = options;
  const raSpan = raLim[1] - raLim[0] + (raLim[1] < raLim[0] ? 360 : 0);
  const [lowSine, highSine] = decLim.map((dec) => Math.sin(dec * DEGREE)).sort((a, b) => a - b) as [
    number,
    number,
  ];
  const area = (raSpan * (highSine - lowSine)) / DEGREE;
  const combinations = Object.values(parameters).reduce((product, values) => product * values.length, 1);
  const number =
    density === undefined ? (options.number ?? 1) : Math.max(1, Math.round((density * area) / combinations));
  const count = number * combinations;
  if (!(count <= MAX_ROWS && raSpan > 0)) {
    throw new InputError(
      `These limits span ${raSpan}° of right ascension, and would give ${count} rows. Check raLim, number and density.`,
    );
  }

  const random = new RandomStream("injection catalogue", options.seed ?? [...raLim, ...decLim].join());
  const points = unitPoints(count, layout, area / (decLim[1] - decLim[0]) ** 2, random);
  let idStep = 1;
  while (idStep < number) idStep *= 10;
  const columns: Record<string, ColumnInit> = {
    injection_id: {
      values: Int32Array.from(points, (_, row) => Math.floor(row / number) * idStep + (row % number)),
    },
    ra: { values: points.map(([u]) => (((raLim[0] + u * raSpan) % 360) + 360) % 360), unit: "deg" },
    // Even in the sine, so that equal areas get equal numbers.
    dec: {
      values: points.map(([, v]) => Math.asin(lowSine + v * (highSine - lowSine)) / DEGREE),
      unit: "deg",
    },
  };
  let run = count;
  for (const [name, values] of Object.entries(parameters)) {
    run /= values.length;
    columns[name] = { values: points.map((_, row) => values[Math.floor(row / run) % values.length]) };
  }
  if (magLim) {
    const mags = scrambledSequence(count, 5, random).map((u) => magLim[0] + u * (magLim[1] - magLim[0]));
    columns.mag = { values: mags, unit: "mag" };
  }
  return new Table(columns);
}
