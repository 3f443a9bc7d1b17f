// The pixels of footprints, in storage order: each has its index in an image and a float value. `rowStarts` has the
// number of them before each row. These kernels take a row at a time.
import { doubleAt, floatAt, integerAt, setDouble, setFloat, setInteger } from "./lanes";

/** Ties go to the earlier pixel, so that a plateau has no cycles. */
function climb(uphill: usize, values: usize, earlier: i32, later: i32): void {
  const isRising = floatAt(values, later) > floatAt(values, earlier);
  const lower = select<i32>(earlier, later, isRising);
  const higher = select<i32>(later, earlier, isRising);
  const best = integerAt(uphill, lower);
  const isSteeper = i32(floatAt(values, higher) > floatAt(values, best));
  const isAsSteep = i32(floatAt(values, higher) === floatAt(values, best)) & i32(!isRising);
  setInteger(uphill, lower, select<i32>(higher, best, (isSteeper | isAsSteep) !== 0));
}

/** Points each pixel of row `y`, and of the row before, at its highest neighbour so far, or else at itself. */
export function climbRow(
  uphill: usize,
  indices: usize,
  values: usize,
  rowStarts: usize,
  width: i32,
  y: i32,
): void {
  const start = integerAt(rowStarts, y);
  const end = integerAt(rowStarts, y + 1);
  for (let i = start, first = integerAt(rowStarts, max(y - 1, 0)); i < end; i++) {
    const index = integerAt(indices, i);
    setInteger(uphill, i, i);
    if (i > start && integerAt(indices, i - 1) === index - 1) climb(uphill, values, i - 1, i);
    while (first < start && integerAt(indices, first) < index - width - 1) first++;
    for (let j = first; j < start && integerAt(indices, j) <= index - width + 1; j++)
      climb(uphill, values, j, i);
  }
}

/** Appends a row's summits to the `count` in `summits`, and points each at the complement of its number. Returns the new count. */
export function numberSummits(summits: usize, count: i32, uphill: usize, rowStarts: usize, y: i32): i32 {
  for (let i = integerAt(rowStarts, y), end = integerAt(rowStarts, y + 1); i < end; i++) {
    if (integerAt(uphill, i) !== i) continue;
    setInteger(uphill, i, ~count);
    setInteger(summits, count++, i);
  }
  return count;
}

/** Gives each pixel of a row, and of its way up, the complement of its summit's number: its basin. */
export function drainRow(uphill: usize, rowStarts: usize, y: i32): void {
  for (let i = integerAt(rowStarts, y), end = integerAt(rowStarts, y + 1); i < end; i++) {
    let basin = integerAt(uphill, i);
    while (basin >= 0) basin = integerAt(uphill, basin);
    for (let at = i; at >= 0;) {
      const next = integerAt(uphill, at);
      setInteger(uphill, at, basin);
      at = next;
    }
  }
}

function cross(out: usize, count: i32, basins: usize, values: usize, earlier: i32, later: i32): i32 {
  const a = ~integerAt(basins, earlier);
  const b = ~integerAt(basins, later);
  if (a === b) return count;
  const level = min(floatAt(values, earlier), floatAt(values, later));
  const last = 3 * (count - 1);
  if (count > 0 && integerAt(out, last) === min(a, b) && integerAt(out, last + 1) === max(a, b)) {
    setFloat(out, last + 2, max(level, floatAt(out, last + 2)));
    return count;
  }
  setInteger(out, last + 3, min(a, b));
  setInteger(out, last + 4, max(a, b));
  setFloat(out, last + 5, level);
  return count + 1;
}

/**
 * Lists where a row's pixels touch earlier ones of another basin: the two summits' numbers, the lower first, and the
 * level of the pass as a float. Returns their number, which is at most four for each pixel.
 */
export function listPasses(
  out: usize,
  basins: usize,
  indices: usize,
  values: usize,
  rowStarts: usize,
  width: i32,
  y: i32,
): i32 {
  const start = integerAt(rowStarts, y);
  const end = integerAt(rowStarts, y + 1);
  let count = 0;
  for (let i = start, first = integerAt(rowStarts, max(y - 1, 0)); i < end; i++) {
    const index = integerAt(indices, i);
    if (i > start && integerAt(indices, i - 1) === index - 1)
      count = cross(out, count, basins, values, i - 1, i);
    while (first < start && integerAt(indices, first) < index - width - 1) first++;
    for (let j = first; j < start && integerAt(indices, j) <= index - width + 1; j++)
      count = cross(out, count, basins, values, j, i);
  }
  return count;
}

/** Each basin has four doubles in `cores`: a level, and the count and the sums of x and y of its pixels at or above that. */
export function addToCores(
  cores: usize,
  basins: usize,
  indices: usize,
  values: usize,
  rowStarts: usize,
  width: i32,
  y: i32,
): void {
  for (let i = integerAt(rowStarts, y), end = integerAt(rowStarts, y + 1); i < end; i++) {
    const core = 4 * ~integerAt(basins, i);
    if (floatAt(values, i) < doubleAt(cores, core)) continue;
    setDouble(cores, core + 1, doubleAt(cores, core + 1) + 1);
    setDouble(cores, core + 2, doubleAt(cores, core + 2) + (integerAt(indices, i) - y * width));
    setDouble(cores, core + 3, doubleAt(cores, core + 3) + y);
  }
}
