// The inner loops of Parquet's pages.
import { setInteger } from "./lanes";

/** Copies forwards, and up to 15 bytes too many. The target may overlap the source from 16 bytes on. */
function copyVectors(from: usize, to: usize, count: usize): void {
  for (let done: usize = 0; done < count; done += 16) v128.store(to + done, v128.load(from + done));
}

/** A little-endian integer of one to four bytes. */
function integerOf(at: usize, bytes: usize): usize {
  return usize(load<u32>(at) & (u32.MAX_VALUE >> (32 - 8 * u32(bytes))));
}

/** Unpacks Snappy's elements, which follow its length. False unless they are sound, and give exactly `size` bytes. */
export function unpackSnappy(packed: usize, packedSize: i32, out: usize, size: i32): bool {
  const packedEnd = packed + usize(packedSize);
  const end = out + usize(size);
  let from = packed;
  let to = out;
  while (from < packedEnd) {
    const tag = usize(load<u8>(from++));
    const kind = tag & 3;
    let length = tag >> 2;
    if (kind === 0) {
      // Bytes as they are. A long run has its length in the next few.
      const lengthBytes: usize = length < 60 ? 0 : length - 59;
      if (lengthBytes > 0) length = integerOf(from, lengthBytes);
      from += lengthBytes;
      if (from > packedEnd || length >= packedEnd - from || length >= end - to) return false;
      copyVectors(from, to, ++length);
      from += length;
    } else {
      // Bytes that have come before.
      const distanceBytes: usize = kind === 3 ? 4 : kind;
      const distance = integerOf(from, distanceBytes) | (kind === 1 ? (tag >> 5) << 8 : 0);
      length = kind === 1 ? (length & 7) + 4 : length + 1;
      from += distanceBytes;
      if (distance === 0 || distance > to - out || length > end - to) return false;
      if (distance >= 16) copyVectors(to - distance, to, length);
      else for (let at = to; at < to + length; at++) store<u8>(at, load<u8>(at - distance));
    }
    to += length;
  }
  return from === packedEnd && to === end;
}

/** Unpacks `count` integers of 1 to 32 bits each, the lowest bit first. */
export function unpackBits(packed: usize, bitWidth: i32, out: usize, count: i32): void {
  const mask = u32.MAX_VALUE >> (32 - bitWidth);
  for (let i = 0, position = 0; i < count; i++, position += bitWidth)
    setInteger(out, i, u32(load<u64>(packed + usize(position >>> 3)) >> u64(position & 7)) & mask);
}
