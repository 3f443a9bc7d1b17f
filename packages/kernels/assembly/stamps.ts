import { addQuadProduct, floatAt, floatsFrom, quadAt, setFloat, setQuad } from "./lanes";

/** `target += scale × source` on `columns` × `rows` floats of two images, whose rows have these lengths. */
export function addStamp(
  target: usize,
  targetWidth: i32,
  source: usize,
  sourceWidth: i32,
  columns: i32,
  rows: i32,
  scale: f32,
): void {
  const scales = f32x4.splat(scale);
  for (let row = 0; row < rows; row++) {
    const to = floatsFrom(target, row * targetWidth);
    const from = floatsFrom(source, row * sourceWidth);
    let i = 0;
    for (; i + 3 < columns; i += 4) setQuad(to, i, addQuadProduct(quadAt(to, i), scales, quadAt(from, i)));
    for (; i < columns; i++) setFloat(to, i, floatAt(to, i) + scale * floatAt(from, i));
  }
}
