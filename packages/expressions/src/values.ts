import type { ArithmeticOperator } from "./ast.js";

export type Numeric = number | bigint;

export function isNumeric(value: unknown): value is Numeric {
  return typeof value === "number" || typeof value === "bigint";
}

export function isInteger(value: unknown): value is Numeric {
  return typeof value === "bigint" || Number.isInteger(value);
}

/** A number if that is exact, otherwise the bigint. */
export function narrowInteger(value: bigint): Numeric {
  return Number.isSafeInteger(Number(value)) ? Number(value) : value;
}

/** The name of a value's type, as error messages give it. */
export function typeOf(value: unknown): string {
  if (value == null) return "None";
  if (isNumeric(value)) return "a number";
  if (Array.isArray(value)) return "a list";
  return typeof value === "object" ? "a mapping" : `a ${typeof value}`;
}

export function deepEqual(a: unknown, b: unknown): boolean {
  if (a == null || b == null) return a == null && b == null;
  // Unlike ===, ordering compares a number with a bigint by value.
  if (isNumeric(a) && isNumeric(b)) return a <= b && a >= b;
  if (typeof a !== "object" || typeof b !== "object") return a === b;
  const entries = Object.entries(a);
  const others = new Map(Object.entries(b));
  return (
    typeOf(a) === typeOf(b) &&
    entries.length === others.size &&
    entries.every(([key, value]) => others.has(key) && deepEqual(value, others.get(key)))
  );
}

/** Integers stay exact; `/` never truncates; `%` takes the sign of `a`, as in SQL. */
export function calculate(operator: ArithmeticOperator, a: Numeric, b: Numeric): Numeric {
  const [x, y] = [Number(a), Number(b)];
  if (operator === "/") return x / y;
  const result = { "+": x + y, "-": x - y, "*": x * y, "%": x % y }[operator];
  const isExact =
    typeof a === "number" && typeof b === "number" && Math.abs(result) <= Number.MAX_SAFE_INTEGER;
  if (isExact || !Number.isFinite(result) || !isInteger(a) || !isInteger(b)) return result;
  const [i, j] = [BigInt(a), BigInt(b)];
  return narrowInteger(operator === "%" ? i % j : { "+": i + j, "-": i - j, "*": i * j }[operator]);
}
