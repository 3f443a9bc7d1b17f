import {
  doubleAt,
  integerAt,
  pairAt,
  quadAt,
  setDouble,
  setFloat,
  setInteger,
  setPair,
  setQuad,
} from "./lanes";

/** Adds each finite float of a row to its column's double in `sums`, and counts it in `counts`. */
export function addFiniteRow(row: usize, width: i32, sums: usize, counts: usize): void {
  for (let x = 0; x < width; x += 4) {
    const values = quadAt(row, x);
    const isFinite = f32x4.lt(f32x4.abs(values), f32x4.splat(Infinity));
    const kept = v128.and(values, isFinite);
    setPair(sums, x, f64x2.add(pairAt(sums, x), f64x2.promote_low_f32x4(kept)));
    setPair(
      sums,
      x + 2,
      f64x2.add(pairAt(sums, x + 2), f64x2.promote_low_f32x4(i64x2.shuffle(kept, kept, 1, 1))),
    );
    setQuad(counts, x, i32x4.sub(quadAt(counts, x), isFinite));
  }
}

/** Writes, as floats, the means over each `factor` of those columns, and empties them for the next rows. */
export function takeMeans(sums: usize, counts: usize, width: i32, factor: i32, means: usize): void {
  for (let start = 0, block = 0; start < width; start += factor, block++) {
    let sum: f64 = 0;
    let count: f64 = 0;
    for (let x = start, end = min(start + factor, width); x < end; x++) {
      sum += doubleAt(sums, x);
      count += f64(integerAt(counts, x));
      setDouble(sums, x, 0);
      setInteger(counts, x, 0);
    }
    setFloat(means, block, f32(sum / count));
  }
}
