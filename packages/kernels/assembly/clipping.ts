import { addProduct, doubleAt, floatsFrom, quadAt, setDouble, setQuad, sumOfPair } from "./lanes";

/** Each halves the range that the median is known to lie in, which starts at 2σ. */
const BISECTIONS = 8;

function sumOfQuad(counts: v128): i32 {
  const pairs = i32x4.add(counts, i32x4.shuffle(counts, counts, 2, 3, 0, 1));
  return i32x4.extract_lane(pairs, 0) + i32x4.extract_lane(pairs, 1);
}

/** Writes the count, mean and standard deviation of the values in a range. */
function describeBetween(out: usize, values: usize, count: i32, low: f32, high: f32, origin: f32): void {
  let kept = i32x4.splat(0);
  let sum = f64x2.splat(0);
  let squares = f64x2.splat(0);
  for (let i = 0; i < count; i += 4) {
    const four = quadAt(values, i);
    const isKept = v128.and(f32x4.ge(four, f32x4.splat(low)), f32x4.le(four, f32x4.splat(high)));
    const offsets = v128.and(f32x4.sub(four, f32x4.splat(origin)), isKept);
    const first = f64x2.promote_low_f32x4(offsets);
    const second = f64x2.promote_low_f32x4(f32x4.shuffle(offsets, offsets, 2, 3, 0, 1));
    kept = i32x4.sub(kept, isKept);
    sum = f64x2.add(sum, f64x2.add(first, second));
    squares = f64x2.add(squares, addProduct(f64x2.mul(first, first), second, second));
  }
  const total = f64(sumOfQuad(kept));
  const mean = sumOfPair(sum) / total;
  setDouble(out, 0, total);
  setDouble(out, 1, origin + mean);
  setDouble(out, 2, sqrt(max(sumOfPair(squares) / total - mean * mean, 0)));
}

function countBelow(values: usize, count: i32, level: f32): i32 {
  const levels = f32x4.splat(level);
  let below = i32x4.splat(0);
  for (let at = values; at < floatsFrom(values, count); at += 32) {
    const both = i32x4.add(f32x4.lt(v128.load(at), levels), f32x4.lt(v128.load(at, 16), levels));
    below = i32x4.sub(below, both);
  }
  return sumOfQuad(below);
}

/**
 * Writes three doubles: the count, mean and standard deviation of the floats, all finite, that survive up to `rounds`
 * of clipping at 3σ from their median, which is found to σ/256. It spoils 8 more.
 */
export function clipMoments(out: usize, values: usize, count: i32, rounds: i32): void {
  setQuad(values, count, f32x4.splat(NaN));
  setQuad(values, count + 4, f32x4.splat(NaN));
  let low = -f32.MAX_VALUE;
  let high = f32.MAX_VALUE;
  describeBetween(out, values, count, low, high, 0);
  for (let round = 0; round < rounds && doubleAt(out, 2) > 0; round++) {
    const kept = i32(doubleAt(out, 0));
    const sigma = doubleAt(out, 2);
    const dropped = round === 0 ? 0 : countBelow(values, count, low);
    // A median is never further than σ from the mean.
    let middle = doubleAt(out, 1);
    for (let k = 0, step = sigma / 2; k < BISECTIONS; k++, step /= 2)
      middle += 2 * (countBelow(values, count, f32(middle)) - dropped) < kept ? step : -step;
    low = max(low, f32(middle - 3 * sigma));
    high = min(high, f32(middle + 3 * sigma));
    describeBetween(out, values, count, low, high, f32(middle));
    if (i32(doubleAt(out, 0)) === kept) break;
  }
}

/** Writes three doubles: the count, mean and standard deviation of the floats within `reach` of `middle`. It spoils 4 more. */
export function momentsNear(out: usize, values: usize, count: i32, middle: f32, reach: f32): void {
  setQuad(values, count, f32x4.splat(NaN));
  describeBetween(out, values, count, middle - reach, middle + reach, middle);
}
