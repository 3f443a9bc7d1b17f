import { kernels, Scratch } from "#kernels";
import { solveSymmetric } from "#numerics";
import { BROAD_MODE_COUNT, MODE_COUNT } from "./modes.js";
import type { Equations } from "./star-equations.js";

/** The relative change that a mode is expected to make, by the degree of its polynomial. */
const PRIORS = [0.3, 0.3, 0.3, 0.15, 0.15];

const total = new Scratch(Float64Array);
const block = new Scratch(Float64Array);

export const termCount = (order: number): number => ((order + 1) * (order + 2)) / 2;

/** Where each term's coefficients begin. Beyond the second degree only the broad modes vary, since stars are too few for more. */
export const startOf = (term: number): number =>
  Math.min(term, termCount(2)) * MODE_COUNT + Math.max(term - termCount(2), 0) * BROAD_MODE_COUNT;

/** Normal equations for the coefficients of each mode in each polynomial term, term by term. */
export interface System {
  readonly matrix: Float64Array;
  readonly vector: Float64Array;
}

/** The coefficient of each mode at a place where the polynomials have these terms. */
export function localCoefficients(coefficients: Float64Array, terms: readonly number[]): Float64Array {
  const local = new Float64Array(MODE_COUNT);
  for (let term = 0; startOf(term) < coefficients.length; term++) {
    const [start, end] = [startOf(term), startOf(term + 1)];
    for (let i = start; i < end; i++) local[i - start]! += coefficients[i]! * terms[term]!;
  }
  return local;
}

export function chiSquaredOf(
  { terms, normal, projection, chiSquared }: Equations,
  coefficients: Float64Array,
): number {
  const local = localCoefficients(coefficients, terms);
  let sum = chiSquared;
  for (let j = 0; j < MODE_COUNT; j++) {
    sum -= 2 * local[j]! * projection[j]!;
    for (let k = 0; k < MODE_COUNT; k++) sum += local[j]! * normal[j * MODE_COUNT + k]! * local[k]!;
  }
  return sum;
}

export function sumOf(stars: readonly (readonly [Equations, weight: number])[], terms: number): System {
  const size = startOf(terms);
  const matrix = total
    .reserve(size * size)
    .subarray(0, size * size)
    .fill(0);
  const own = block.reserve(MODE_COUNT ** 2);
  const vector = new Float64Array(size);
  const starts = Array.from({ length: terms + 1 }, (_, term) => startOf(term));
  for (const [{ terms: values, normal, projection }, weight] of stars) {
    own.set(normal);
    for (let term = 0; term < terms; term++) {
      const first = starts[term]!;
      const rows = starts[term + 1]! - first;
      for (let mode = 0; mode < rows; mode++)
        vector[first + mode]! += weight * values[term]! * projection[mode]!;
      for (let other = 0; other <= term; other++) {
        const corner = matrix.byteOffset + (first * size + starts[other]!) * matrix.BYTES_PER_ELEMENT;
        const columns = starts[other + 1]! - starts[other]!;
        const factor = weight * values[term]! * values[other]!;
        kernels().addBlock(corner, size, own.byteOffset, MODE_COUNT, columns, rows, factor);
      }
    }
  }
  return { matrix: matrix.slice(), vector };
}

/** The coefficients up to an order that best fit all of these systems, which may be of a higher one. */
export function solve(systems: readonly System[], order: number): Float64Array {
  const size = startOf(termCount(order));
  const [matrix, vector] = [new Float64Array(size * size), new Float64Array(size)];
  for (let row = 0; row < size; row++) {
    const degree = PRIORS.findIndex((_, each) => row < startOf(termCount(each)));
    matrix[row * size + row] = PRIORS[degree]! ** -2;
    for (const system of systems) {
      vector[row]! += system.vector[row]!;
      const from = row * system.vector.length;
      for (let column = 0; column <= row; column++)
        matrix[row * size + column]! += system.matrix[from + column]!;
    }
  }
  return solveSymmetric(matrix, vector) ?? new Float64Array(size);
}
