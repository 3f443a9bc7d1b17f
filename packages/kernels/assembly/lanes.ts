// Element access by index, and sums across a vector.

export function doubleAt(array: usize, index: i32): f64 {
  return load<f64>(array + (usize(index) << 3));
}

export function setDouble(array: usize, index: i32, value: f64): void {
  store<f64>(array + (usize(index) << 3), value);
}

/** Two doubles, from `index` on. */
export function pairAt(array: usize, index: i32): v128 {
  return v128.load(array + (usize(index) << 3));
}

export function setPair(array: usize, index: i32, values: v128): void {
  v128.store(array + (usize(index) << 3), values);
}

export function floatAt(array: usize, index: i32): f32 {
  return load<f32>(array + (usize(index) << 2));
}

export function setFloat(array: usize, index: i32, value: f32): void {
  store<f32>(array + (usize(index) << 2), value);
}

/** Four floats or integers, from `index` on. */
export function quadAt(array: usize, index: i32): v128 {
  return v128.load(array + (usize(index) << 2));
}

export function setQuad(array: usize, index: i32, values: v128): void {
  v128.store(array + (usize(index) << 2), values);
}

export function integerAt(array: usize, index: i32): i32 {
  return load<i32>(array + (usize(index) << 2));
}

export function setInteger(array: usize, index: i32, value: i32): void {
  store<i32>(array + (usize(index) << 2), value);
}

export function pairOf(first: f64, second: f64): v128 {
  return f64x2.replace_lane(f64x2.splat(first), 1, second);
}

export function sumOfPair(values: v128): f64 {
  return f64x2.extract_lane(values, 0) + f64x2.extract_lane(values, 1);
}

/** `sum + a × b`, for two doubles. */
export function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f64x2.add(sum, f64x2.mul(a, b));
}

/** All bits set in each lane whose double is finite. */
export function finitePair(values: v128): v128 {
  return f64x2.lt(f64x2.abs(values), f64x2.splat(Infinity));
}

/** All bits set in each lane whose float is finite. */
export function finiteQuad(values: v128): v128 {
  return f32x4.lt(f32x4.abs(values), f32x4.splat(Infinity));
}

/** `sum + a × b`, for four floats. */
export function addQuadProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

/** The address of element `index` of an array of floats or integers. */
export function floatsFrom(array: usize, index: i32): usize {
  return array + (usize(index) << 2);
}

export function doublesFrom(array: usize, index: i32): usize {
  return array + (usize(index) << 3);
}

/** The two floats at an address, as doubles. */
export function widenedAt(address: usize): v128 {
  return f64x2.promote_low_f32x4(v128.load64_zero(address));
}
