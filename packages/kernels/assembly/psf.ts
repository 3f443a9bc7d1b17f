import {
  addProduct,
  addQuadProduct,
  doublesFrom,
  floatsFrom,
  pairAt,
  quadAt,
  setDouble,
  setFloat,
  setPair,
  sumOfPair,
} from "./lanes";

/**
 * Cubic convolution of a table of doubles at `columns` × `rows` points that are `step` samples apart. The first point's
 * taps begin at `table`. `weights` has four doubles for the taps along x, then four for y. `out` has
 * floats, or doubles if `isDouble`.
 */
export function interpolateTable(
  out: usize,
  isDouble: i32,
  columns: i32,
  rows: i32,
  table: usize,
  width: i32,
  step: i32,
  weights: usize,
): void {
  const xNear = pairAt(weights, 0);
  const xFar = pairAt(weights, 2);
  const y0 = v128.load64_splat(weights, 32);
  const y1 = v128.load64_splat(weights, 40);
  const y2 = v128.load64_splat(weights, 48);
  const y3 = v128.load64_splat(weights, 56);
  for (let row = 0; row < rows; row++) {
    let a = doublesFrom(table, row * step * width);
    for (let column = 0; column < columns; column++, a = doublesFrom(a, step)) {
      const b = doublesFrom(a, width);
      const c = doublesFrom(b, width);
      const d = doublesFrom(c, width);
      const near = f64x2.add(
        addProduct(f64x2.mul(y0, v128.load(a)), y1, v128.load(b)),
        addProduct(f64x2.mul(y2, v128.load(c)), y3, v128.load(d)),
      );
      const far = f64x2.add(
        addProduct(f64x2.mul(y0, v128.load(a, 16)), y1, v128.load(b, 16)),
        addProduct(f64x2.mul(y2, v128.load(c, 16)), y3, v128.load(d, 16)),
      );
      const value = sumOfPair(addProduct(f64x2.mul(xNear, near), xFar, far));
      if (isDouble) setDouble(out, row * columns + column, value);
      else setFloat(out, row * columns + column, f32(value));
    }
  }
}

/**
 * `out = Σ factors[k] × tables[k]` on `columns` × `rows` samples, and up to 7 more of each row. The tables are floats,
 * `size` apart, and `out` is doubles; all have rows of `width`.
 */
export function combineTables(
  out: usize,
  tables: usize,
  size: i32,
  factors: usize,
  count: i32,
  width: i32,
  columns: i32,
  rows: i32,
): void {
  for (let row = 0; row < rows; row++) {
    for (let i = row * width; i < row * width + columns; i += 8) {
      let first = f32x4.splat(0);
      let second = f32x4.splat(0);
      // The first table is by far the largest, so it comes last, and the others' rounding stays small.
      for (let k = count - 1; k >= 0; k--) {
        const factor = v128.load32_splat(floatsFrom(factors, k));
        first = addQuadProduct(first, factor, quadAt(tables, k * size + i));
        second = addQuadProduct(second, factor, quadAt(tables, k * size + i + 4));
      }
      setWidened(out, i, first);
      setWidened(out, i + 4, second);
    }
  }
}

function setWidened(doubles: usize, index: i32, floats: v128): void {
  setPair(doubles, index, f64x2.promote_low_f32x4(floats));
  setPair(doubles, index + 2, f64x2.promote_low_f32x4(f32x4.shuffle(floats, floats, 2, 3, 0, 1)));
}
