/** Copies all of `source` to the start of `target`. To or from the kernels' memory, `set` takes over twice as long. */
export function copyBytes(source: ArrayBufferView, target: ArrayBufferView): void {
  const { buffer, byteOffset, byteLength } = source;
  if (byteLength > target.byteLength)
    throw new RangeError(`${byteLength} bytes do not fit in ${target.byteLength}.`);
  if (byteLength > 0)
    Buffer.from(target.buffer, target.byteOffset, byteLength).fill(
      new Uint8Array(buffer, byteOffset, byteLength),
    );
}
