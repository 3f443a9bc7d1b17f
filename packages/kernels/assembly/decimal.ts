// Doubles as their shortest decimals, by Giulietti's Schubfach method.
import { doubleAt } from "./lanes";

const ZERO = 0x30;
/** The first power of ten in the table. */
const LEAST_POWER = -292;

/** The upper half of a 128-bit product. */
function upperProduct(a: u64, b: u64): u64 {
  const low = u64(u32(a)) * u64(u32(b));
  const middle = (a >> 32) * u64(u32(b)) + (low >> 32);
  const other = u64(u32(a)) * (b >> 32) + u64(u32(middle));
  return (a >> 32) * (b >> 32) + (middle >> 32) + (other >> 32);
}

/** The top 64 bits of the product with a power of ten, made odd if it is not exact. */
function scaled(value: u64, power: usize): u64 {
  const high = load<u64>(power, 8);
  const carried = upperProduct(load<u64>(power), value);
  const rest = high * value + carried;
  return (upperProduct(high, value) + u64(rest < carried)) | u64(rest > 1);
}

/** The integer that spells `significand × 2^exponent` most briefly in units of `10^place`. */
function shortestDigits(significand: u64, exponent: i32, place: i32, isLopsided: bool, powers: usize): u64 {
  const power = powers + 16 * usize(-place - LEAST_POWER);
  // The constant is log₂ 10. From here on, values are in quarters of the unit.
  const shift = u64(exponent + ((-place * 1741647) >> 19) + 1);
  const value = scaled((4 * significand) << shift, power);
  // What lies between these reads back as the same double. A tie goes to the even significand.
  const least = scaled((4 * significand - 2 + u64(isLopsided)) << shift, power) + (significand & 1);
  const most = scaled((4 * significand + 2) << shift, power) - (significand & 1);
  const below = value >> 2;
  const tens = below - (below % 10);
  if (below >= 10 && least <= 4 * tens) return tens;
  if (below >= 10 && 4 * (tens + 10) <= most) return tens + 10;
  if (least > 4 * below) return below + 1;
  if (4 * (below + 1) > most) return below;
  const halfway = 4 * below + 2;
  return below + u64(value > halfway || (value === halfway && (below & 1) === 1));
}

// Each of these writes at `at`, and returns the place after what it wrote.

function put(at: usize, character: i32): usize {
  store<u8>(at, u8(character));
  return at + 1;
}

/** The last `count` digits. */
function putDigits(at: usize, digits: u64, count: i32): usize {
  for (let i = count - 1; i >= 0; i--, digits /= 10) put(at + usize(i), ZERO + i32(digits % 10));
  return at + usize(count);
}

function digitCount(digits: u64): i32 {
  let count = 1;
  for (let limit: u64 = 10; digits >= limit; limit *= 10) count++;
  return count;
}

function putInteger(at: usize, value: u64): usize {
  return putDigits(at, value, digitCount(value));
}

/** With a point after the first `whole` digits, unless they are all. */
function putPointed(at: usize, digits: u64, count: i32, whole: i32): usize {
  if (whole === count) return putDigits(at, digits, count);
  const end = putDigits(at + 1, digits, count);
  for (let i = 0; i < whole; i++) at = put(at, load<u8>(at + 1));
  put(at, 0x2e);
  return end;
}

/** A positive double that is not a safe integer. */
function putFraction(at: usize, size: f64, powers: usize): usize {
  const bits = reinterpret<u64>(size);
  const biased = i32(bits >> 52);
  const fraction = (bits << 12) >> 12;
  const exponent = max(biased, 1) - 1075;
  // Below a power of two, doubles lie half as far apart. The constants are log₁₀ 2 and log₁₀ (4/3).
  const isLopsided = fraction === 0 && biased > 1;
  let place = (exponent * 1262611 - (isLopsided ? 524031 : 0)) >> 22;
  let digits = shortestDigits(fraction | (u64(biased > 0) << 52), exponent, place, isLopsided, powers);
  for (; digits % 10 === 0; digits /= 10) place++;
  const count = digitCount(digits);
  const whole = count + place;
  if (place < 0 && whole > 0) return putPointed(at, digits, count, whole);
  if (place < 0 && whole > -6) return putPointed(at, digits, 1 - place, 1);
  at = put(putPointed(at, digits, count, 1), 0x65); // e
  return putInteger(put(at, whole > 0 ? 0x2b : 0x2d), u64(abs(whole - 1))); // + or -
}

function putNumber(at: usize, value: f64, isInteger: bool, powers: usize): usize {
  if (isNaN(value)) return put(put(put(at, 0x6e), 0x61), 0x6e); // nan
  if (reinterpret<i64>(value) < 0) at = put(at, 0x2d); // -
  const size = abs(value);
  if (size === Infinity) return put(put(put(at, 0x69), 0x6e), 0x66); // inf
  if (size !== floor(size) || size > f64.MAX_SAFE_INTEGER) return putFraction(at, size, powers);
  at = putInteger(at, u64(size));
  return isInteger ? at : put(put(at, 0x2e), ZERO); // .0
}

/**
 * Writes rows of doubles as lines of ASCII, at most 26 bytes for each, and returns their length. `values` holds one
 * column after another, and `areIntegers` a byte for each column. `powers` holds the leading 128 bits of each power of
 * ten from 10⁻²⁹² to 10³²⁴, rounded up, with the lower half first.
 */
export function formatRows(
  values: usize,
  areIntegers: usize,
  columns: i32,
  rows: i32,
  separator: i32,
  powers: usize,
  out: usize,
): i32 {
  let at = out;
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      at = putNumber(
        at,
        doubleAt(values, column * rows + row),
        load<bool>(areIntegers + usize(column)),
        powers,
      );
      at = put(at, column + 1 < columns ? separator : 0x0a);
    }
  }
  return i32(at - out);
}
