import { integerAt } from "./lanes";

/** Keeps the greater of each lane, after storing eight scores. */
function keep(scores: v128, at: usize, greatest: v128): v128 {
  v128.store(at, scores);
  return i16x8.max_s(greatest, scores);
}

/** Adds to eight scores the differences between the running sums at the two ends of a run. */
function addRun(scores: v128, start: v128, end: v128): v128 {
  return i16x8.add(scores, i16x8.sub(end, start));
}

/**
 * Correlates a set of pixels with an image, for one row of `count` shifts, a multiple of 64, and returns the greatest
 * score. `sums` are the image's running sums along its rows, as 16-bit integers that wrap around. `runs` has two
 * integers for each run of the set: the places in `sums` of its start and its end, at the first shift.
 */
export function scoreRuns(sums: usize, runs: usize, runCount: i32, scores: usize, count: i32): i32 {
  let greatest = i16x8.splat(-32768);
  for (let offset: usize = 0; offset < usize(2 * count); offset += 128) {
    let a = i16x8.splat(0),
      b = a,
      c = a,
      d = a,
      e = a,
      f = a,
      g = a,
      h = a;
    for (let run = 0; run < runCount; run++) {
      const start = sums + offset + usize(2 * integerAt(runs, 2 * run));
      const end = sums + offset + usize(2 * integerAt(runs, 2 * run + 1));
      a = addRun(a, v128.load(start), v128.load(end));
      b = addRun(b, v128.load(start, 16), v128.load(end, 16));
      c = addRun(c, v128.load(start, 32), v128.load(end, 32));
      d = addRun(d, v128.load(start, 48), v128.load(end, 48));
      e = addRun(e, v128.load(start, 64), v128.load(end, 64));
      f = addRun(f, v128.load(start, 80), v128.load(end, 80));
      g = addRun(g, v128.load(start, 96), v128.load(end, 96));
      h = addRun(h, v128.load(start, 112), v128.load(end, 112));
    }
    const at = scores + offset;
    greatest = keep(a, at, keep(b, at + 16, keep(c, at + 32, keep(d, at + 48, greatest))));
    greatest = keep(e, at + 64, keep(f, at + 80, keep(g, at + 96, keep(h, at + 112, greatest))));
  }
  greatest = i16x8.max_s(greatest, v128.shuffle<i64>(greatest, greatest, 1, 0));
  greatest = i16x8.max_s(greatest, v128.shuffle<i32>(greatest, greatest, 1, 0, 3, 2));
  return max<i32>(i16x8.extract_lane_s(greatest, 0), i16x8.extract_lane_s(greatest, 1));
}
