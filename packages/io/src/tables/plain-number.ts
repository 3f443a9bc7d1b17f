const [PLUS, MINUS, POINT, ZERO, LOWER_E] = [43, 45, 46, 48, 101];
/** A double holds so many digits exactly, and so their power of ten: one division then rounds correctly. */
const EXACT_DIGITS = 15;
const POWERS_OF_TEN = Array.from({ length: EXACT_DIGITS + 1 }, (_, power) => Number(`1e${power}`));

/** How a plain number is written. */
export const Spelling = { INTEGER: 1, FRACTION: 2, EXPONENT: 4 } as const;

/**
 * Stores the number between two places in a text, if it is written like `-12`, `0.5` or `1.5e-3`, and gives its
 * {@link Spelling}. It gives 0 for anything else, and for integers with a leading zero or too many digits.
 */
export function storePlainNumber(
  text: string,
  start: number,
  end: number,
  values: Float64Array | Float32Array,
  row: number,
): number {
  const sign = text.charCodeAt(start);
  const first = sign === MINUS || sign === PLUS ? start + 1 : start;
  let mantissa = 0;
  let point = -1;
  let at = first;
  for (; at < end; at++) {
    const digit = text.charCodeAt(at) - ZERO;
    if (digit >= 0 && digit <= 9) mantissa = 10 * mantissa + digit;
    else if (digit === POINT - ZERO && point < 0) point = at;
    else break;
  }
  const digits = at - first - (point < 0 ? 0 : 1);
  if (digits <= 0 || (at < end && (text.charCodeAt(at) | 32) !== LOWER_E)) return 0;
  if (at === end && point < 0 && digits > 1 && sign === ZERO) return 0;
  if (at === end && (point < 0 ? digits : point - first) > EXACT_DIGITS) return 0;
  if (at === end && digits <= EXACT_DIGITS) {
    const size = point < 0 ? mantissa : mantissa / POWERS_OF_TEN[end - point - 1]!;
    values[row] = sign === MINUS ? -size : size;
  } else {
    const value = Number(text.slice(start, end));
    if (Number.isNaN(value)) return 0;
    values[row] = value;
  }
  return point >= 0 ? Spelling.FRACTION : at < end ? Spelling.EXPONENT : Spelling.INTEGER;
}
