import { InputError } from "#core";
import { kernels, Scratch } from "#kernels";

/** A pivot this small, relative to its diagonal element, means that a term depends on the others. */
const SINGULAR = 1e-13;
/** From this many terms on, the kernel repays the copying. */
const MANY_TERMS = 24;

const largeFactor = new Scratch(Float64Array);

/** The solution of a linear least-squares problem. */
export interface LinearFit {
  /** One coefficient for each term. */
  readonly parameters: Float64Array;
  /** Their covariance, row-major, if each weight was the inverse of its value's variance. */
  readonly covariance: Float64Array;
}

/**
 * A weighted linear fit that takes observations one at a time, so its memory does not grow with them.
 * It solves the normal equations: centre and scale coordinates before raising them to high powers.
 */
export class LinearLeastSquares {
  readonly #matrix: Float64Array;
  readonly #projections: Float64Array;

  /** Starts with no observations. */
  constructor(
    /** The number of coefficients. */
    readonly termCount: number,
  ) {
    this.#matrix = new Float64Array(termCount * termCount);
    this.#projections = new Float64Array(termCount);
  }

  /** Adds the observation Σ coefficient × term = `value`. One that is not finite or has no weight is ignored. */
  add(terms: ArrayLike<number>, value: number, weight = 1): void {
    if (!(weight > 0) || !Number.isFinite(value * weight)) return;
    const size = this.termCount;
    const matrix = this.#matrix;
    for (let i = 0; i < size; i++) {
      const weighted = weight * terms[i]!;
      this.#projections[i]! += weighted * value;
      for (let j = 0; j <= i; j++) matrix[i * size + j]! += weighted * terms[j]!;
    }
  }

  /**
   * Adds many observations of weight 1, several times faster than one by one. `columns` holds each term's finite
   * values by its index, and terms that it lacks are 0. Give what was observed to {@link setValues}.
   */
  addColumns(columns: ReadonlyMap<number, Float64Array>): void {
    for (const [i, column] of columns) {
      for (const [j, other] of columns)
        if (j <= i) this.#matrix[i * this.termCount + j]! += dot(column, other);
    }
  }

  /** Sets the observed values for every call of {@link addColumns}. New values need no new columns. */
  setValues(
    blocks: readonly (readonly [columns: ReadonlyMap<number, Float64Array>, values: Float64Array])[],
  ): void {
    this.#projections.fill(0);
    for (const [columns, values] of blocks)
      for (const [i, column] of columns) this.#projections[i]! += dot(column, values);
  }

  /** How far the best coefficients, as `solve()` gives them, lower the weighted sum of squares. */
  improvement(parameters: Float64Array): number {
    return dot(parameters, this.#projections);
  }

  /**
   * The best coefficients, or undefined if the observations do not determine them all.
   * `damping` raises the normal matrix's diagonal by that fraction, which shrinks them towards 0.
   */
  solve(damping = 0): LinearFit | undefined {
    const size = this.termCount;
    const factor = choleskyFactor(this.#matrix, size, damping);
    if (!factor) return undefined;
    const covariance = new Float64Array(size * size);
    for (let i = 0; i < size; i++) {
      covariance[i * size + i] = 1;
      substitute(factor, covariance.subarray(i * size, (i + 1) * size));
    }
    return { parameters: substitute(factor, this.#projections.slice()), covariance };
  }
}

/** Four sums at once keep the processor from waiting for each addition. */
function dot(a: Float64Array, b: Float64Array): number {
  let first = 0;
  let second = 0;
  let third = 0;
  let fourth = 0;
  let i = 0;
  for (; i + 3 < a.length; i += 4) {
    first += a[i]! * b[i]!;
    second += a[i + 1]! * b[i + 1]!;
    third += a[i + 2]! * b[i + 2]!;
    fourth += a[i + 3]! * b[i + 3]!;
  }
  for (; i < a.length; i++) first += a[i]! * b[i]!;
  return first + second + third + fourth;
}

/** Solves a symmetric positive-definite system, of which only the lower triangle is read. Undefined if it is singular. */
export function solveSymmetric(matrix: Float64Array, vector: Float64Array): Float64Array | undefined {
  const factor = choleskyFactor(matrix, vector.length, 0);
  return factor && substitute(factor, vector.slice());
}

/** The factor is valid until the next call. */
function choleskyFactor(matrix: Float64Array, size: number, damping: number): Float64Array | undefined {
  if (size < MANY_TERMS) return smallFactor(matrix, size, damping);
  const factor = largeFactor.reserve(size * size);
  factor.set(matrix.subarray(0, size * size));
  for (let i = 0; i < size; i++) {
    factor[i * size + i]! *= 1 + damping;
    if (!(kernels().factorRow(factor.byteOffset, size, i) > SINGULAR * matrix[i * size + i]!))
      return undefined;
  }
  return factor;
}

function smallFactor(matrix: Float64Array, size: number, damping: number): Float64Array | undefined {
  const factor = new Float64Array(size * size);
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      let rest = matrix[i * size + j]! * (i === j ? 1 + damping : 1);
      for (let k = 0; k < j; k++) rest -= factor[i * size + k]! * factor[j * size + k]!;
      if (i === j && !(rest > SINGULAR * matrix[i * size + i]!)) return undefined;
      factor[i * size + j] = i === j ? Math.sqrt(rest) : rest / factor[j * size + j]!;
    }
  }
  return factor;
}

/** Solves L Lᵀ x = `vector` in place. */
function substitute(factor: Float64Array, vector: Float64Array): Float64Array {
  const size = vector.length;
  for (let i = 0; i < size; i++) {
    for (let k = 0; k < i; k++) vector[i]! -= factor[i * size + k]! * vector[k]!;
    vector[i]! /= factor[i * size + i]!;
  }
  for (let i = size - 1; i >= 0; i--) {
    for (let k = i + 1; k < size; k++) vector[i]! -= factor[k * size + i]! * vector[k]!;
    vector[i]! /= factor[i * size + i]!;
  }
  return vector;
}

/** A straight line. */
export interface Line {
  /** The rise per unit of x. */
  readonly slope: number;
  /** The value at x = 0. */
  readonly intercept: number;
}

/** The least-squares line through the finite points; undefined unless they have two different `xs`. */
export function fitLine(
  xs: ArrayLike<number>,
  ys: ArrayLike<number>,
  weights?: ArrayLike<number>,
): Line | undefined {
  if (xs.length !== ys.length) {
    throw new InputError(`A line fit needs as many values as positions, not ${ys.length} for ${xs.length}.`);
  }
  const problem = new LinearLeastSquares(2);
  const terms = Float64Array.of(1, 0);
  let origin: number | undefined;
  for (let i = 0; i < xs.length; i++) {
    if (!Number.isFinite(xs[i]! + ys[i]!)) continue;
    terms[1] = xs[i]! - (origin ??= xs[i]!);
    problem.add(terms, ys[i]!, weights?.[i]);
  }
  const parameters = problem.solve()?.parameters;
  return parameters && { slope: parameters[1]!, intercept: parameters[0]! - parameters[1]! * origin! };
}
