// Rice decoding, as in the FITS standard's tiled image compression.
import { integerAt, quadAt, setInteger, setQuad } from "./lanes";

/** A 64-bit load at any bit position has at least this many valid bits. */
const WINDOW_BITS = 57;

/** Copies bytes in reverse order, after which a little-endian load gives a stream's bits with the first on top. */
export function reverseBytes(source: usize, target: usize, count: i32): void {
  for (let done = 0; done < count; done += 16) {
    const bytes = v128.load(source + usize(count - done - 16));
    v128.store(
      target + usize(done),
      i8x16.shuffle(bytes, bytes, 15, 14, 13, 12, 11, 10, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0),
    );
  }
}

/** The bits from `position` on, of the reversed stream whose first eight bytes lie at `head`. */
function windowAt(head: usize, position: i32): u64 {
  return load<u64>(head - usize(position >>> 3)) << u64(position & 7);
}

/** From 0 to 32 bits. */
function bitsAt(head: usize, position: i32, count: i32): i32 {
  return i32((windowAt(head, position) >> 1) >> u64(63 - count));
}

/** Stores the code at the top of a window, and returns its length. `header` is one more than its number of low bits. */
function takeCode(window: u64, header: u64, lowUnit: i32, out: usize): u64 {
  const zeros = clz(window);
  const length = zeros + header;
  // The bits that are shifted down include the run's closing one.
  store<i32>(out, i32(window >> (0 - length)) + (i32(zeros) - 1) * lowUnit);
  return length;
}

/** Reads codes until `out` reaches `end` or the position passes `limit`, and returns the position. */
function readCodes(head: usize, start: i32, limit: i32, lowBits: i32, out: usize, end: usize): i32 {
  const header = u64(lowBits + 1);
  const lowUnit = 1 << lowBits;
  let position = start;
  while (out < end && position <= limit) {
    // Four codes nearly always fit in one window, so that is checked only afterwards.
    let window = windowAt(head, position);
    const a = takeCode(window, header, lowUnit, out);
    const b = takeCode((window <<= a), header, lowUnit, out + 4);
    const c = takeCode((window <<= b), header, lowUnit, out + 8);
    const used = i32(a + b + c + takeCode(window << c, header, lowUnit, out + 12));
    if (used <= WINDOW_BITS && out + 16 <= end) {
      position += used;
      out += 16;
      continue;
    }
    const first = position;
    while (windowAt(head, position) === 0) {
      position += WINDOW_BITS;
      if (position > limit) return position;
    }
    position += i32(clz(windowAt(head, position)));
    store<i32>(out, ((position - first) << lowBits) + bitsAt(head, position + 1, lowBits));
    position += lowBits + 1;
    out += 4;
  }
  return position;
}

/** Turns codes into pixels, in place. They stand for the differences 0, −1, 1, −2 and so on. */
function addUp(pixels: usize, count: i32, previous: i32, pixelBits: i32): void {
  const zero = i32x4.splat(0);
  const spareBits = 32 - pixelBits;
  let last = i32x4.splat(previous);
  for (let i = 0; i < count; i += 4) {
    const codes = quadAt(pixels, i);
    let sums = v128.xor(i32x4.shr_u(codes, 1), i32x4.shr_s(i32x4.shl(codes, 31), 31));
    sums = i32x4.add(sums, v128.shuffle<i32>(zero, sums, 3, 4, 5, 6));
    sums = i32x4.add(sums, v128.shuffle<i32>(zero, sums, 2, 3, 4, 5));
    sums = i32x4.add(sums, last);
    last = v128.shuffle<i32>(sums, sums, 3, 3, 3, 3);
    // Differences wrap around in the pixels' own width. Bytes are unsigned.
    const raised = i32x4.shl(sums, spareBits);
    setQuad(pixels, i, pixelBits === 8 ? i32x4.shr_u(raised, spareBits) : i32x4.shr_s(raised, spareBits));
  }
}

/**
 * Decodes as many whole blocks of `count` pixels as a reversed stream of `byteCount` bytes holds, and returns the
 * number of pixels. `state` holds two integers, which it moves on: the position in bits, and the last pixel.
 * Each block's header is 0 if all its pixels are equal, `plainHeader` if their differences are not coded, and
 * otherwise one more than the number of low bits, which follow a run of zeros that ends in a one.
 */
export function decodeRiceBlocks(
  reversed: usize,
  byteCount: i32,
  state: usize,
  out: usize,
  count: i32,
  blockSize: i32,
  pixelBits: i32,
  headerBits: i32,
  plainHeader: i32,
): i32 {
  const head = reversed + usize(byteCount - 8);
  const limit = 8 * byteCount;
  let done = 0;
  while (done < count) {
    const end = min(done + blockSize, count);
    const header = bitsAt(head, integerAt(state, 0), headerBits);
    let position = integerAt(state, 0) + headerBits;
    if (header === 0) {
      for (let i = done; i < end; i += 4) setQuad(out, i, i32x4.splat(0));
    } else if (header === plainHeader) {
      for (let i = done; i < end && position <= limit; i++, position += pixelBits)
        setInteger(out, i, bitsAt(head, position, pixelBits));
    } else {
      position = readCodes(head, position, limit, header - 1, out + 4 * usize(done), out + 4 * usize(end));
    }
    if (position > limit) break;
    setInteger(state, 0, position);
    done = end;
  }
  addUp(out, done, integerAt(state, 1), pixelBits);
  if (done > 0) setInteger(state, 1, integerAt(out, done - 1));
  return done;
}
