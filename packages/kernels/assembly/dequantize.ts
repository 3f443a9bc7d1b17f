import { integerAt, pairAt, quadAt, setDouble, setFloat, setPair, setQuad } from "./lanes";

/** The lower two of four integers, as `(integer − offset + shift) × scale + zero`. */
function restore(integers: v128, offsets: v128, shift: v128, scale: v128, zero: v128): v128 {
  const steps = f64x2.add(f64x2.sub(f64x2.convert_low_i32x4_s(integers), offsets), shift);
  return f64x2.add(f64x2.mul(steps, scale), zero);
}

/** Turns a compressed tile's integers into floats or doubles. `offsets` are doubles. */
export function dequantizeRun(
  integers: usize,
  offsets: usize,
  out: usize,
  count: i32,
  shift: f64,
  scale: f64,
  zero: f64,
  isSingle: bool,
): void {
  const shifts = f64x2.splat(shift);
  const scales = f64x2.splat(scale);
  const zeros = f64x2.splat(zero);
  for (let i = 0; i < count; i += 4) {
    const stored = quadAt(integers, i);
    const low = restore(stored, pairAt(offsets, i), shifts, scales, zeros);
    const high = restore(
      v128.shuffle<i64>(stored, stored, 1, 1),
      pairAt(offsets, i + 2),
      shifts,
      scales,
      zeros,
    );
    if (isSingle) {
      setQuad(out, i, v128.shuffle<i64>(f32x4.demote_f64x2_zero(low), f32x4.demote_f64x2_zero(high), 0, 2));
    } else {
      setPair(out, i, low);
      setPair(out, i + 2, high);
    }
  }
}

/** Sets those floats or doubles to `value` whose integer is `marker`. */
export function replaceMarked(
  integers: usize,
  out: usize,
  count: i32,
  marker: i32,
  value: f64,
  isSingle: bool,
): void {
  const markers = i32x4.splat(marker);
  for (let start = 0; start < count; start += 8) {
    const matches = v128.or(
      i32x4.eq(quadAt(integers, start), markers),
      i32x4.eq(quadAt(integers, start + 4), markers),
    );
    if (!v128.any_true(matches)) continue;
    for (let i = start; i < start + 8; i++) {
      if (integerAt(integers, i) !== marker) continue;
      if (isSingle) setFloat(out, i, f32(value));
      else setDouble(out, i, value);
    }
  }
}
