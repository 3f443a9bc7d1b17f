/** Copies `count` cells of `width` bytes, which lie `sourceStride` bytes apart, to lie `targetStride` apart. */
export function copyCells(
  source: usize,
  sourceStride: i32,
  target: usize,
  targetStride: i32,
  count: i32,
  width: i32,
): void {
  // A cell takes a few moves of the largest size that fits in it, of which the last may overlap the one before.
  const size = width >= 8 ? 8 : width >= 4 ? 4 : 1;
  for (let done = 0; done < width; done += size) {
    const offset = usize(min(done, width - size));
    if (size === 8) copyEach<u64>(source + offset, sourceStride, target + offset, targetStride, count);
    else if (size === 4) copyEach<u32>(source + offset, sourceStride, target + offset, targetStride, count);
    else copyEach<u8>(source + offset, sourceStride, target + offset, targetStride, count);
  }
}

// eslint-disable-next-line @typescript-eslint/no-unnecessary-type-parameters -- The type sets the size of a move.
function copyEach<T>(source: usize, sourceStride: i32, target: usize, targetStride: i32, count: i32): void {
  for (let i = 0; i < count; i++, source += usize(sourceStride), target += usize(targetStride))
    store<T>(target, load<T>(source));
}
