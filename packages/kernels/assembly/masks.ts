import { quadAt, setQuad } from "./lanes";

/** Makes NaN of the floats whose mask has any of `badBits`. Without a mask, at address 0, it does nothing. */
export function blankMasked(pixels: usize, count: i32, mask: usize, badBits: u32): void {
  if (mask === 0) return;
  const bad = i32x4.splat(badBits);
  // A float with all its bits set is a NaN.
  for (let i = 0; i < count; i += 4)
    setQuad(pixels, i, v128.or(quadAt(pixels, i), i32x4.ne(v128.and(quadAt(mask, i), bad), i32x4.splat(0))));
}
