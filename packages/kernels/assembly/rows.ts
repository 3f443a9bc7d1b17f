import { quadAt, setQuad } from "./lanes";

/** `target[i] += weight × (first[i] + second[i])`, for floats. */
export function addPair(target: usize, count: i32, first: usize, second: usize, weight: f32): void {
  const weights = f32x4.splat(weight);
  for (let i = 0; i < count; i += 4) {
    const pair = f32x4.add(quadAt(first, i), quadAt(second, i));
    setQuad(target, i, f32x4.add(quadAt(target, i), f32x4.mul(weights, pair)));
  }
}
