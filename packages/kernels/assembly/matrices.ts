import {
  addProduct,
  doubleAt,
  doublesFrom,
  floatsFrom,
  pairAt,
  setDouble,
  setPair,
  sumOfPair,
  widenedAt,
} from "./lanes";

/**
 * The lower triangle of Aᵀ W A, in doubles, for a matrix A of floats with `size` columns, a multiple of 4, and a
 * double weight for each row. It goes by blocks of 4 × 4, so a little above the diagonal is written too.
 */
export function weightedProducts(out: usize, matrix: usize, rows: i32, size: i32, weights: usize): void {
  for (let j = 0; j < size; j += 4) {
    for (let k = 0; k <= j; k += 4) {
      let a0 = f64x2.splat(0);
      let a1 = a0;
      let b0 = a0;
      let b1 = a0;
      let c0 = a0;
      let c1 = a0;
      let d0 = a0;
      let d1 = a0;
      for (let row = 0; row < rows; row++) {
        const weight = v128.load64_splat(doublesFrom(weights, row));
        const left = floatsFrom(matrix, row * size + j);
        const right = floatsFrom(matrix, row * size + k);
        const near = f64x2.mul(weight, widenedAt(right));
        const far = f64x2.mul(weight, widenedAt(right + 8));
        let value = f64x2.promote_low_f32x4(v128.load32_splat(left));
        a0 = addProduct(a0, value, near);
        a1 = addProduct(a1, value, far);
        value = f64x2.promote_low_f32x4(v128.load32_splat(left, 4));
        b0 = addProduct(b0, value, near);
        b1 = addProduct(b1, value, far);
        value = f64x2.promote_low_f32x4(v128.load32_splat(left, 8));
        c0 = addProduct(c0, value, near);
        c1 = addProduct(c1, value, far);
        value = f64x2.promote_low_f32x4(v128.load32_splat(left, 12));
        d0 = addProduct(d0, value, near);
        d1 = addProduct(d1, value, far);
      }
      setFour(out, j * size + k, a0, a1);
      setFour(out, (j + 1) * size + k, b0, b1);
      setFour(out, (j + 2) * size + k, c0, c1);
      setFour(out, (j + 3) * size + k, d0, d1);
    }
  }
}

function setFour(doubles: usize, index: i32, near: v128, far: v128): void {
  setPair(doubles, index, near);
  setPair(doubles, index + 2, far);
}

/** Aᵀ v for three vectors v at once, with A as for {@link weightedProducts}. Each row has its three doubles in turn. */
export function projectThree(out: usize, matrix: usize, rows: i32, size: i32, vectors: usize): void {
  for (let k = 0; k < size; k += 4) {
    let a0 = f64x2.splat(0);
    let a1 = a0;
    let b0 = a0;
    let b1 = a0;
    let c0 = a0;
    let c1 = a0;
    for (let row = 0; row < rows; row++) {
      const near = widenedAt(floatsFrom(matrix, row * size + k));
      const far = widenedAt(floatsFrom(matrix, row * size + k) + 8);
      const own = doublesFrom(vectors, 3 * row);
      a0 = addProduct(a0, v128.load64_splat(own), near);
      a1 = addProduct(a1, v128.load64_splat(own), far);
      b0 = addProduct(b0, v128.load64_splat(own, 8), near);
      b1 = addProduct(b1, v128.load64_splat(own, 8), far);
      c0 = addProduct(c0, v128.load64_splat(own, 16), near);
      c1 = addProduct(c1, v128.load64_splat(own, 16), far);
    }
    setFour(out, k, a0, a1);
    setFour(out, size + k, b0, b1);
    setFour(out, 2 * size + k, c0, c1);
  }
}

/** A v in doubles, with A as for {@link weightedProducts}. */
export function multiplyVector(out: usize, matrix: usize, rows: i32, size: i32, vector: usize): void {
  for (let row = 0; row < rows; row++) {
    let near = f64x2.splat(0);
    let far = near;
    for (let k = 0; k < size; k += 4) {
      near = addProduct(near, pairAt(vector, k), widenedAt(floatsFrom(matrix, row * size + k)));
      far = addProduct(far, pairAt(vector, k + 2), widenedAt(floatsFrom(matrix, row * size + k) + 8));
    }
    setDouble(out, row, sumOfPair(f64x2.add(near, far)));
  }
}

/** `target += factor × source` on `columns` × `rows` doubles of two matrices, whose rows have these lengths. */
export function addBlock(
  target: usize,
  targetWidth: i32,
  source: usize,
  sourceWidth: i32,
  columns: i32,
  rows: i32,
  factor: f64,
): void {
  const factors = f64x2.splat(factor);
  for (let row = 0; row < rows; row++) {
    const to = doublesFrom(target, row * targetWidth);
    const from = doublesFrom(source, row * sourceWidth);
    let k = 0;
    for (; k + 1 < columns; k += 2) setPair(to, k, addProduct(pairAt(to, k), factors, pairAt(from, k)));
    if (k < columns) setDouble(to, k, doubleAt(to, k) + factor * doubleAt(from, k));
  }
}

function dot(a: usize, b: usize, count: i32): f64 {
  let near = f64x2.splat(0);
  let far = near;
  let k = 0;
  for (; k + 3 < count; k += 4) {
    near = addProduct(near, pairAt(a, k), pairAt(b, k));
    far = addProduct(far, pairAt(a, k + 2), pairAt(b, k + 2));
  }
  let sum = sumOfPair(f64x2.add(near, far));
  for (; k < count; k++) sum += doubleAt(a, k) * doubleAt(b, k);
  return sum;
}

/**
 * Turns row `i` of a symmetric matrix's lower triangle into that of its Cholesky factor, once the rows before it are.
 * Returns the square of the pivot, which is not positive if the matrix is singular.
 */
export function factorRow(matrix: usize, size: i32, i: i32): f64 {
  const row = doublesFrom(matrix, i * size);
  for (let j = 0; j < i; j++) {
    const other = doublesFrom(matrix, j * size);
    setDouble(row, j, (doubleAt(row, j) - dot(row, other, j)) / doubleAt(other, j));
  }
  const rest = doubleAt(row, i) - dot(row, row, i);
  setDouble(row, i, sqrt(rest));
  return rest;
}
