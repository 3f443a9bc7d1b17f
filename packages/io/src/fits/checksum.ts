import { copyBytes, kernels, Scratch } from "#kernels";

const WORD = 2 ** 32;
/** The half-words of so many bytes sum within 31 bits. */
const EXACT_BYTES = 2 ** 17;

const strip = new Scratch(Uint32Array);

/** Adds big-endian 32-bit words to a ones'-complement sum. A last partial word is padded with zeros. */
export function addToChecksum(sum: number, bytes: Uint8Array): number {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const whole = bytes.length - (bytes.length % 4);
  let total = sum;
  for (let start = 0; start < whole; start += EXACT_BYTES) {
    const end = Math.min(start + EXACT_BYTES, whole);
    // Two independent integer sums run several times faster than one of doubles.
    let high = 0;
    let low = 0;
    for (let at = start; at < end; at += 4) {
      const word = view.getInt32(at);
      high = (high + (word >>> 16)) | 0;
      low = (low + (word & 0xffff)) | 0;
    }
    total += high * 2 ** 16 + low;
    total = foldCarries(total);
  }
  for (let at = whole; at < bytes.length; at++) total += bytes[at]! * 256 ** (3 - at + whole);
  return foldCarries(total);
}

/** The sum of values of 32 or 64 bits as they will be stored, without swapping their bytes. */
export function checksumOfWords({ buffer, byteOffset, byteLength }: ArrayBufferView): number {
  const words = strip.reserve(EXACT_BYTES / 4);
  let total = 0;
  for (let start = 0; start < byteLength; start += EXACT_BYTES) {
    const length = Math.min(EXACT_BYTES, byteLength - start);
    copyBytes(new Uint8Array(buffer, byteOffset + start, length), words);
    total = foldCarries(total + kernels().sumWords(words.byteOffset, length / 4));
  }
  return total;
}

function foldCarries(sum: number): number {
  return sum < WORD ? sum : foldCarries((sum % WORD) + Math.floor(sum / WORD));
}

const isPunctuation = (code: number): boolean => !/[\dA-Za-z]/.test(String.fromCharCode(code));

/** The `CHECKSUM` value that, in place of sixteen zeros, brings an HDU with this sum to all ones. */
export function encodeChecksum(sum: number): string {
  const codes = new Uint8Array(16);
  for (let position = 0; position < 4; position++) {
    const byte = (~sum >>> (24 - 8 * position)) & 0xff;
    const quarter = 0x30 + (byte >> 2);
    for (const pair of [0, 1]) {
      let [up, down] = [quarter + (pair === 0 ? byte & 3 : 0), quarter];
      while (isPunctuation(up) || isPunctuation(down)) [up, down] = [up + 1, down - 1];
      // The value starts one byte before a word does, hence the rotation by one.
      codes[(8 * pair + position + 1) % 16] = up;
      codes[(8 * pair + position + 5) % 16] = down;
    }
  }
  return String.fromCharCode(...codes);
}
