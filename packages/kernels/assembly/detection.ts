import {
  addQuadProduct,
  finiteQuad,
  floatAt,
  floatsFrom,
  quadAt,
  setFloat,
  setInteger,
  setQuad,
} from "./lanes";
import { blankMasked } from "./masks";

/** Rows are filtered in tiles of this many columns. */
const TILE = 32;

/** Bridges short runs of bad pixels, so that they do not split a star, and zeroes long ones. */
function bridgeGaps(row: usize, width: i32, maxGap: i32): void {
  for (let x = 0; x < width; x++) {
    while (x + 4 < width && i32x4.all_true(finiteQuad(quadAt(row, x)))) x += 4;
    if (isFinite(floatAt(row, x))) continue;
    const start = x;
    while (x < width && !isFinite(floatAt(row, x))) x++;
    const isBridged = start > 0 && x < width && x - start <= maxGap;
    const before: f32 = isBridged ? floatAt(row, start - 1) : 0;
    const slope: f32 = isBridged ? (floatAt(row, x) - before) / f32(x - start + 1) : 0;
    for (let i = start; i < x; i++) setFloat(row, i, before + slope * f32(i - start + 1));
  }
}

/** A pixel without a variance borrows the last one, so that it leaves no hole in a footprint. */
function borrowVariances(row: usize, width: i32): void {
  for (let x = 0; x < width; x++) {
    for (; x + 4 < width; x += 4) {
      const values = quadAt(row, x);
      if (!i32x4.all_true(v128.and(finiteQuad(values), f32x4.gt(values, f32x4.splat(0))))) break;
    }
    const own = floatAt(row, x);
    if (!(own > 0 && isFinite(own))) setFloat(row, x, x > 0 ? floatAt(row, x - 1) : NaN);
  }
}

/** A symmetric filter whose taps are `step` floats apart. Four sums at once keep the processor from waiting. */
function filter(
  out: usize,
  source: usize,
  start: i32,
  end: i32,
  step: i32,
  weights: usize,
  reach: i32,
): void {
  for (let x = start; x < end; x += 16) {
    let before = floatsFrom(source, x);
    let after = before;
    let weight = v128.load32_splat(weights);
    let a = f32x4.mul(weight, v128.load(before));
    let b = f32x4.mul(weight, v128.load(before, 16));
    let c = f32x4.mul(weight, v128.load(before, 32));
    let d = f32x4.mul(weight, v128.load(before, 48));
    for (let k = 1; k <= reach; k++) {
      before -= 4 * step;
      after += 4 * step;
      weight = v128.load32_splat(floatsFrom(weights, k));
      a = addQuadProduct(a, weight, f32x4.add(v128.load(before), v128.load(after)));
      b = addQuadProduct(b, weight, f32x4.add(v128.load(before, 16), v128.load(after, 16)));
      c = addQuadProduct(c, weight, f32x4.add(v128.load(before, 32), v128.load(after, 32)));
      d = addQuadProduct(d, weight, f32x4.add(v128.load(before, 48), v128.load(after, 48)));
    }
    setQuad(out, x, a);
    setQuad(out, x + 4, b);
    setQuad(out, x + 8, c);
    setQuad(out, x + 12, d);
  }
}

/**
 * Filters a strip of floats with a separable filter, and lists the pixels above `threshold` times their noise, which
 * is √variance × the column's gain × the row's. Returns their number.
 *
 * `pixels` and `mask` have `reach` more rows on each side. `weights` go from the centre outwards. `wanted` has a byte
 * for each tile of each row; where that is 0, nothing is filtered or listed. `line` has room for a row and `reach`
 * floats on each side, of which those on the left are 0. A pixel's index counts from `firstIndex`.
 */
export function findBrightPixels(
  indices: usize,
  values: usize,
  noises: usize,
  filtered: usize,
  line: usize,
  pixels: usize,
  width: i32,
  height: i32,
  mask: usize,
  badBits: u32,
  maxGap: i32,
  weights: usize,
  reach: i32,
  variances: usize,
  columnGains: usize,
  rowGains: usize,
  threshold: f32,
  wanted: usize,
  firstIndex: i32,
): i32 {
  blankMasked(pixels, width * (height + 2 * reach), mask, badBits);
  for (let y = 0; y < height + 2 * reach; y++) bridgeGaps(floatsFrom(pixels, y * width), width, maxGap);
  const tiles = (width + TILE - 1) / TILE;
  const middle = floatsFrom(line, reach);
  let count = 0;
  for (let y = 0; y < height; y++) {
    const out = floatsFrom(filtered, y * width);
    const ownVariances = floatsFrom(variances, y * width);
    const rowGain = f32x4.splat(floatAt(rowGains, y));
    borrowVariances(ownVariances, width);
    for (let tile = 0; tile < tiles; tile++) {
      const start = tile * TILE;
      while (tile < tiles && load<u8>(wanted + y * tiles + tile) !== 0) tile++;
      const end = min(tile * TILE, width);
      if (end <= start) continue;
      const source = floatsFrom(pixels, (y + reach) * width);
      filter(middle, source, max(start - reach, 0), min(end + reach, width), width, weights, reach);
      memory.fill(floatsFrom(middle, width), 0, 4 * reach);
      filter(out, middle, start, end, 1, weights, reach);
      for (let x = start; x < end; x += 4) {
        const noise = f32x4.mul(
          f32x4.sqrt(quadAt(ownVariances, x)),
          f32x4.mul(rowGain, quadAt(columnGains, x)),
        );
        let passed = i32x4.bitmask(f32x4.gt(quadAt(out, x), f32x4.mul(f32x4.splat(threshold), noise)));
        for (; passed !== 0; passed &= passed - 1) {
          const column = x + ctz(passed);
          if (column >= end) break;
          const gain = floatAt(rowGains, y) * floatAt(columnGains, column);
          setInteger(indices, count, firstIndex + y * width + column);
          setFloat(values, count, floatAt(out, column));
          setFloat(noises, count++, sqrt<f32>(floatAt(ownVariances, column)) * gain);
        }
      }
    }
  }
  return count;
}
