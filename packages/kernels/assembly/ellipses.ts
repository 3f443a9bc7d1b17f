// Sums over the pixels in an ellipse, on an image of floats. The ellipse is centred on (x, y), and a pixel's squared
// distance from there is xx × (dx − shear × dy)² + dy² / yy.
import { addQuadProduct, finiteQuad, floatAt, quadAt, setDouble, setFloat, setQuad } from "./lanes";

/** Appends the finite pixels from `start` to `end`, and returns the new count. */
function appendFinite(out: usize, count: i32, pixels: usize, start: i32, end: i32): i32 {
  for (let i = start; i < end; i += 4) {
    const values = quadAt(pixels, i);
    const taken = min(end - i, 4);
    if (i32x4.all_true(finiteQuad(values))) {
      setQuad(out, count, values);
      count += taken;
      continue;
    }
    for (let k = i; k < i + taken; k++)
      if (isFinite(floatAt(pixels, k))) setFloat(out, count++, floatAt(pixels, k));
  }
  return count;
}

/** Copies the finite pixels that are further than `inner` and at most `outer` away, and returns their number. */
export function gatherRing(
  out: usize,
  pixels: usize,
  width: i32,
  height: i32,
  x: f64,
  y: f64,
  xx: f64,
  yy: f64,
  shear: f64,
  inner: f64,
  outer: f64,
): i32 {
  const top = i32(min(floor(y + outer * sqrt(yy)), height - 1));
  let count = 0;
  for (let row = i32(max(ceil(y - outer * sqrt(yy)), 0)); row <= top; row++) {
    const dy = row - y;
    const middle = x + shear * dy;
    const chord = sqrt(max(outer * outer - (dy * dy) / yy, 0) / xx);
    const hole = sqrt((inner * inner - (dy * dy) / yy) / xx);
    const start = i32(max(ceil(middle - chord), 0));
    const end = i32(min(floor(middle + chord) + 1, width));
    const holeStart = hole >= 0 ? min(i32(ceil(middle - hole)), end) : end;
    const holeEnd = hole >= 0 ? max(i32(floor(middle + hole)) + 1, 0) : end;
    count = appendFinite(out, count, pixels, row * width + start, row * width + holeStart);
    count = appendFinite(out, count, pixels, row * width + holeEnd, row * width + end);
  }
  return count;
}

function pixelAt(pixels: usize, width: i32, height: i32, column: i32, row: i32): f32 {
  return column >= 0 && column < width && row >= 0 && row < height
    ? floatAt(pixels, row * width + column)
    : NaN;
}

function sumOfFloats(values: v128): f64 {
  const near = f64(f32x4.extract_lane(values, 0)) + f32x4.extract_lane(values, 1);
  return near + f32x4.extract_lane(values, 2) + f32x4.extract_lane(values, 3);
}

/**
 * Writes two doubles: the light above `sky` within `reach`, and the sum of that times its distance. A missing pixel is
 * taken from the other side of the centre, or else as sky.
 */
export function firstMoment(
  out: usize,
  pixels: usize,
  width: i32,
  height: i32,
  x: f64,
  y: f64,
  xx: f64,
  yy: f64,
  shear: f64,
  reach: f64,
  sky: f32,
): void {
  const lanes = f32x4(0, 1, 2, 3);
  const top = i32(floor(y + reach * sqrt(yy)));
  let light: f64 = 0;
  let moment: f64 = 0;
  for (let row = i32(ceil(y - reach * sqrt(yy))); row <= top; row++) {
    const dy = row - y;
    const middle = x + shear * dy;
    const least = (dy * dy) / yy;
    const chord = sqrt(max(reach * reach - least, 0) / xx);
    const end = i32(floor(middle + chord)) + 1;
    let column = i32(ceil(middle - chord));
    let lights = f32x4.splat(0);
    let moments = lights;
    for (; column < end && column >= 0 && end <= width && row >= 0 && row < height; column += 4) {
      const isWithin = f32x4.lt(lanes, f32x4.splat(f32(end - column)));
      const values = v128.and(f32x4.sub(quadAt(pixels, row * width + column), f32x4.splat(sky)), isWithin);
      if (!i32x4.all_true(finiteQuad(values))) break;
      const dx = f32x4.add(lanes, f32x4.splat(f32(column - middle)));
      const squared = addQuadProduct(f32x4.splat(f32(least)), f32x4.splat(f32(xx)), f32x4.mul(dx, dx));
      lights = f32x4.add(lights, values);
      moments = addQuadProduct(moments, values, f32x4.sqrt(squared));
    }
    light += sumOfFloats(lights);
    moment += sumOfFloats(moments);
    for (; column < end; column++) {
      let value = pixelAt(pixels, width, height, column, row);
      if (!isFinite(value))
        value = pixelAt(
          pixels,
          width,
          height,
          i32(floor(2 * x - column + 0.5)),
          i32(floor(2 * y - row + 0.5)),
        );
      if (!isFinite(value)) continue;
      light += value - sky;
      moment += (value - sky) * sqrt(least + xx * (column - middle) * (column - middle));
    }
  }
  setDouble(out, 0, light);
  setDouble(out, 1, moment);
}
