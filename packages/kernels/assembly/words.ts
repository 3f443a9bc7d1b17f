import { quadAt } from "./lanes";

/** The sum of `count` unsigned 32-bit words, which is exact for up to 2²¹ of them. */
export function sumWords(words: usize, count: i32): f64 {
  let low = i64x2.splat(0);
  let high = i64x2.splat(0);
  let at = 0;
  for (; at + 4 <= count; at += 4) {
    const four = quadAt(words, at);
    low = i64x2.add(low, i64x2.extend_low_i32x4_u(four));
    high = i64x2.add(high, i64x2.extend_high_i32x4_u(four));
  }
  const both = i64x2.add(low, high);
  let sum = i64x2.extract_lane(both, 0) + i64x2.extract_lane(both, 1);
  for (; at < count; at++) sum += i64(load<u32>(words + (usize(at) << 2)));
  return f64(sum);
}
