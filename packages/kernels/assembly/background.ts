import {
  addQuadProduct,
  doubleAt,
  doublesFrom,
  finiteQuad,
  floatAt,
  floatsFrom,
  integerAt,
  quadAt,
  setInteger,
  setQuad,
} from "./lanes";
import { blankMasked } from "./masks";

function tally(counts: usize, bin: i32): void {
  setInteger(counts, bin, integerAt(counts, bin) + 1);
}

/**
 * Bins each cell of a strip of floats. Cell k lies between columns `edges[k]` and `edges[k + 1]`, and `binnings` has
 * four floats for it, the first three of which give a value's bin as (value − middle) × scale + offset. It gets
 * `bins` + 3 counts: of the values below the bins, in each, above them, and not finite or masked.
 */
export function binCells(
  counts: usize,
  bins: i32,
  pixels: usize,
  width: i32,
  height: i32,
  mask: usize,
  badBits: u32,
  edges: usize,
  binnings: usize,
  cells: i32,
): void {
  blankMasked(pixels, width * height, mask, badBits);
  memory.fill(counts, 0, 4 * cells * (bins + 3));
  const top = f32x4.splat(f32(bins + 1));
  const invalid = f32x4.splat(f32(bins + 2));
  // Adding 2²³ leaves a small whole number in a float's last bits, which is cheaper than converting it.
  const shift = f32x4.splat(8388608);
  for (let cell = 0; cell < cells; cell++) {
    const own = floatsFrom(counts, cell * (bins + 3));
    const middle = f32x4.splat(floatAt(binnings, 4 * cell));
    const scale = f32x4.splat(floatAt(binnings, 4 * cell + 1));
    const offset = f32x4.splat(floatAt(binnings, 4 * cell + 2) + 1);
    for (let y = 0; y < height; y++) {
      const end = y * width + integerAt(edges, cell + 1);
      for (let i = y * width + integerAt(edges, cell); i < end; i += 4) {
        const values = quadAt(pixels, i);
        const place = f32x4.floor(addQuadProduct(offset, f32x4.sub(values, middle), scale));
        const bounded = f32x4.pmin(top, f32x4.pmax(f32x4.splat(0), place));
        const found = i32x4.sub(
          f32x4.add(v128.bitselect(bounded, invalid, finiteQuad(values)), shift),
          shift,
        );
        tally(own, i32x4.extract_lane(found, 0));
        if (i + 1 < end) tally(own, i32x4.extract_lane(found, 1));
        if (i + 2 < end) tally(own, i32x4.extract_lane(found, 2));
        if (i + 3 < end) tally(own, i32x4.extract_lane(found, 3));
      }
    }
  }
}

/**
 * `out = source − surface` for a strip of floats; a `source` at address 0 is zeros. Each row has `spans` + 3 doubles in `nodes`, and span k, between
 * columns `edges[k]` and `edges[k + 1]`, is interpolated from the four that begin at k. `weights` has three rows of
 * floats: each column's weight for the first, third and fourth of them.
 */
export function subtractSurface(
  out: usize,
  source: usize,
  width: i32,
  height: i32,
  nodes: usize,
  edges: usize,
  spans: i32,
  weights: usize,
): void {
  for (let y = 0; y < height; y++) {
    const row = doublesFrom(nodes, y * (spans + 3));
    for (let span = 0; span < spans; span++) {
      // The second node goes first and whole, so that what is rounded afterwards is small.
      const base = doubleAt(row, span + 1);
      const rounded = f32x4.splat(f32(base));
      const remainder = f32x4.splat(f32(base - f64(f32(base))));
      const before = f32x4.splat(f32(doubleAt(row, span) - base));
      const after = f32x4.splat(f32(doubleAt(row, span + 2) - base));
      const beyond = f32x4.splat(f32(doubleAt(row, span + 3) - base));
      const end = integerAt(edges, span + 1);
      for (let x = integerAt(edges, span); x < end; x += 4) {
        const values = source === 0 ? f32x4.splat(0) : quadAt(source, y * width + x);
        let rest = addQuadProduct(remainder, before, quadAt(weights, x));
        rest = addQuadProduct(rest, after, quadAt(weights, width + x));
        rest = addQuadProduct(rest, beyond, quadAt(weights, 2 * width + x));
        setQuad(out, y * width + x, f32x4.sub(f32x4.sub(values, rounded), rest));
      }
    }
  }
}

/**
 * `out = max(surface, lowest)² + perCount × signal`, with the surface as for {@link subtractSurface}. Only a signal that
 * is positive and finite counts.
 */
export function squareSurface(
  out: usize,
  signal: usize,
  width: i32,
  height: i32,
  nodes: usize,
  edges: usize,
  spans: i32,
  weights: usize,
  lowest: f32,
  perCount: f32,
): void {
  subtractSurface(out, 0, width, height, nodes, edges, spans, weights);
  for (let i = 0; i < width * height; i += 4) {
    const value = f32x4.pmax(f32x4.splat(lowest), f32x4.neg(quadAt(out, i)));
    const added = f32x4.mul(f32x4.pmax(f32x4.splat(0), quadAt(signal, i)), f32x4.splat(perCount));
    setQuad(out, i, addQuadProduct(v128.and(added, finiteQuad(added)), value, value));
  }
}
