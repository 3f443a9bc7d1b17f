import {
  addProduct,
  doubleAt,
  doublesFrom,
  finitePair,
  floatsFrom,
  pairAt,
  setDouble,
  setPair,
  sumOfPair,
  widenedAt,
} from "./lanes";
import { blankMasked } from "./masks";

/** An overlap below this is rounding error, from a boundary that only touches the pixel. */
const NEGLIGIBLE = 1e-11;
/** The length of each of the eight arrays of `work`, which limits a circle to 2 less across. */
const SIDE = 136;

/**
 * Three arrays, for `count` pixel edges that are `first` and more from the centre: the distance, up to the radius; its
 * sign; and the area under the circle's upper half as far as there.
 */
function describeEdges(out: usize, count: i32, first: f64, radius: f64): void {
  for (let i = 0; i < count; i++) {
    const distance = min(abs(first + i), radius);
    const sine = distance / radius;
    setDouble(out, i, distance);
    setDouble(out, SIDE + i, copysign(1, first + i));
    setDouble(
      out,
      2 * SIDE + i,
      0.5 * radius * radius * (sine * sqrt((1 - sine) * (1 + sine)) + Math.asin(sine)),
    );
  }
}

/** The circle's area, with its sign, in the rectangle between the centre and each pixel corner on one edge. */
function cornerAreas(out: usize, columns: usize, count: i32, rows: usize, edge: i32, radius: f64): void {
  const height = doubleAt(rows, edge);
  const sign = f64x2.splat(doubleAt(rows, SIDE + edge));
  const room = f64x2.splat((radius - height) * (radius + height));
  const rest = f64x2.splat(doubleAt(rows, 2 * SIDE + edge) - (Math.PI / 4) * radius * radius);
  for (let i = 0; i < count; i += 2) {
    const widths = pairAt(columns, i);
    const whole = f64x2.mul(widths, f64x2.splat(height));
    const cut = f64x2.add(pairAt(columns, 2 * SIDE + i), rest);
    const area = v128.bitselect(whole, cut, f64x2.le(f64x2.mul(widths, widths), room));
    setPair(out, i, f64x2.mul(area, f64x2.mul(sign, pairAt(columns, SIDE + i))));
  }
}

function sumCircle(
  out: usize,
  pixels: usize,
  variances: usize,
  width: i32,
  height: i32,
  x: f64,
  y: f64,
  radius: f64,
  work: usize,
): void {
  const left = i32(max(floor(x - radius + 0.5), 0));
  const bottom = i32(max(floor(y - radius + 0.5), 0));
  const columns = i32(min(ceil(x + radius + 0.5), width)) - left;
  const rows = i32(min(ceil(y + radius + 0.5), height)) - bottom;
  const rowEdges = doublesFrom(work, 3 * SIDE);
  describeEdges(work, columns + 1, left - 0.5 - x, radius);
  describeEdges(rowEdges, rows + 1, bottom - 0.5 - y, radius);
  // The lane past an odd number of columns gets no width, and so no weight.
  for (let k = 0; k < 3; k++) setDouble(work, k * SIDE + columns + 1, doubleAt(work, k * SIDE + columns));
  let lower = doublesFrom(work, 6 * SIDE);
  let upper = doublesFrom(work, 7 * SIDE);
  cornerAreas(lower, work, columns + 2, rowEdges, 0, radius);
  let sum = f64x2.splat(0);
  let area = sum;
  let variance = sum;
  let isBad = sum;
  for (let row = 0; row < rows; row++) {
    cornerAreas(upper, work, columns + 2, rowEdges, row + 1, radius);
    const first = (bottom + row) * width + left;
    for (let i = 0; i < columns; i += 2) {
      const right = f64x2.sub(pairAt(upper, i + 1), pairAt(lower, i + 1));
      const weights = f64x2.sub(right, f64x2.sub(pairAt(upper, i), pairAt(lower, i)));
      const values = widenedAt(floatsFrom(pixels, first + i));
      const isTouched = f64x2.ge(weights, f64x2.splat(NEGLIGIBLE));
      const isUsed = v128.and(isTouched, finitePair(values));
      isBad = v128.or(isBad, v128.xor(isTouched, isUsed));
      sum = addProduct(sum, v128.and(weights, isUsed), v128.and(values, isUsed));
      area = f64x2.add(area, v128.and(weights, isUsed));
      if (variances === 0) continue;
      const own = f64x2.mul(f64x2.mul(weights, weights), widenedAt(floatsFrom(variances, first + i)));
      variance = f64x2.add(variance, v128.and(own, isUsed));
    }
    const spare = lower;
    lower = upper;
    upper = spare;
  }
  setDouble(out, 0, sumOfPair(sum));
  setDouble(out, 1, sumOfPair(area));
  setDouble(out, 2, sumOfPair(variance));
  setDouble(out, 3, v128.any_true(isBad) ? 1 : 0);
}

/**
 * Sums a strip of floats in circles, by their exact overlap w with each pixel. Each circle has four doubles: x, y and a
 * radius up to 64, with its centre on the strip. They become Σ w × value, Σ w and Σ w² × variance over its usable
 * pixels, and 1 if it has others. `variances` may be 0. `work` has room for 1,088 doubles.
 */
export function sumCircles(
  circles: usize,
  count: i32,
  pixels: usize,
  width: i32,
  height: i32,
  mask: usize,
  badBits: u32,
  variances: usize,
  work: usize,
): void {
  blankMasked(pixels, width * height, mask, badBits);
  for (let k = 0; k < count; k++) {
    const own = doublesFrom(circles, 4 * k);
    sumCircle(
      own,
      pixels,
      variances,
      width,
      height,
      doubleAt(own, 0),
      doubleAt(own, 1),
      doubleAt(own, 2),
      work,
    );
  }
}
