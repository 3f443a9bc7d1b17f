import { quadAt, setInteger } from "./lanes";

/**
 * Lists the floats that are at least `level`, or `level` times the root of their variance if `variances` is not 0.
 * Their indices count from `firstIndex`. Returns their number.
 */
export function listAtLeast(
  out: usize,
  pixels: usize,
  count: i32,
  variances: usize,
  level: f32,
  firstIndex: i32,
): i32 {
  const levels = f32x4.splat(level);
  let found = 0;
  for (let i = 0; i < count; i += 4) {
    const least = variances === 0 ? levels : f32x4.mul(levels, f32x4.sqrt(quadAt(variances, i)));
    for (let passed = i32x4.bitmask(f32x4.ge(quadAt(pixels, i), least)); passed !== 0; passed &= passed - 1)
      if (i + ctz(passed) < count) setInteger(out, found++, firstIndex + i + ctz(passed));
  }
  return found;
}
