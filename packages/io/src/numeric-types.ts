import { endianness } from "node:os";
import type { NumericValues } from "#image";
import { bufferOf } from "./files/byte-source.js";

export interface ArrayClass {
  readonly BYTES_PER_ELEMENT: number;
  new (length: number): NumericValues;
  new (buffer: ArrayBufferLike, byteOffset: number, length: number): NumericValues;
}

/** A typed array, and what each format calls it. */
export interface NumericType {
  /** As NumPy and ECSV spell it. */
  readonly name: string;
  readonly Array: ArrayClass;
  readonly bitpix: number;
  /** The letter of a binary table's TFORM. */
  readonly code: string;
  /** The BZERO or TZERO by which FITS stores it in the type of the opposite signedness. */
  readonly zero?: bigint;
}

export const NUMERIC_TYPES: readonly NumericType[] = [
  { name: "uint8", Array: Uint8Array, bitpix: 8, code: "B" },
  { name: "int16", Array: Int16Array, bitpix: 16, code: "I" },
  { name: "int32", Array: Int32Array, bitpix: 32, code: "J" },
  { name: "int64", Array: BigInt64Array, bitpix: 64, code: "K" },
  { name: "float32", Array: Float32Array, bitpix: -32, code: "E" },
  { name: "float64", Array: Float64Array, bitpix: -64, code: "D" },
  { name: "int8", Array: Int8Array, bitpix: 8, code: "B", zero: -128n },
  { name: "uint16", Array: Uint16Array, bitpix: 16, code: "I", zero: 2n ** 15n },
  { name: "uint32", Array: Uint32Array, bitpix: 32, code: "J", zero: 2n ** 31n },
  { name: "uint64", Array: BigUint64Array, bitpix: 64, code: "K", zero: 2n ** 63n },
];

const IS_LITTLE_ENDIAN = endianness() === "LE";

export function isNumeric(values: unknown): values is NumericValues {
  return ArrayBuffer.isView(values);
}

export function typeOf(values: NumericValues): NumericType {
  return NUMERIC_TYPES.find((type) => values instanceof type.Array)!;
}

/** The type in which FITS stores this BITPIX. */
export function typeOfBitpix(bitpix: number): NumericType | undefined {
  return NUMERIC_TYPES.find((type) => type.bitpix === bitpix);
}

/** The same memory, seen as another type of the same width. */
export function viewAs(type: NumericType, values: NumericValues): NumericValues {
  return new type.Array(values.buffer, values.byteOffset, values.length);
}

/** Converts between big-endian and this machine's byte order, in place. */
export function swapBytes(values: NumericValues): void {
  if (!IS_LITTLE_ENDIAN) return;
  if (values.BYTES_PER_ELEMENT === 2) bufferOf(values).swap16();
  else if (values.BYTES_PER_ELEMENT === 4) bufferOf(values).swap32();
  else if (values.BYTES_PER_ELEMENT === 8) bufferOf(values).swap64();
}

/** Flips each integer's top bit in place, which adds or removes the offset of {@link NumericType.zero}. */
export function flipSignBits(values: NumericValues): void {
  const bytes = bufferOf(values);
  const width = values.BYTES_PER_ELEMENT;
  for (let at = IS_LITTLE_ENDIAN ? width - 1 : 0; at < bytes.length; at += width) bytes[at]! ^= 0x80;
}

/** New values from big-endian bytes. */
export function fromBigEndian(type: NumericType, bytes: Uint8Array): NumericValues {
  const values = new type.Array(Math.floor(bytes.length / type.Array.BYTES_PER_ELEMENT));
  bufferOf(values).set(bytes.subarray(0, values.byteLength));
  swapBytes(values);
  return values;
}

/** Turns values into the bytes that FITS stores, in place. */
export function toStoredBytes(values: NumericValues): Buffer {
  if (typeOf(values).zero) flipSignBits(values);
  swapBytes(values);
  return bufferOf(values);
}

/** Copies values into an array of a compatible type: both hold numbers, or both bigints. */
export function copyInto(target: NumericValues, source: ArrayLike<number | bigint>, offset = 0): void {
  (target as Float64Array).set(source as ArrayLike<number>, offset);
}

export const productOf = (lengths: readonly number[]): number =>
  lengths.includes(0) ? 0 : lengths.reduce((product, length) => product * length, 1);

/** Whether all values have the same bytes. */
export function isConstant(values: NumericValues): boolean {
  const [bytes, width] = [bufferOf(values), values.BYTES_PER_ELEMENT];
  return bytes.subarray(width).equals(bytes.subarray(0, -width));
}

const ZEROS = Buffer.alloc(2 ** 16);

/** Whether every byte is zero. The system's comparison is many times faster than a loop. */
export function isAllZero(values: NumericValues): boolean {
  const bytes = bufferOf(values);
  for (let start = 0; start < bytes.length; start += ZEROS.length) {
    const length = Math.min(ZEROS.length, bytes.length - start);
    if (bytes.compare(ZEROS, 0, length, start, start + length) !== 0) return false;
  }
  return true;
}
