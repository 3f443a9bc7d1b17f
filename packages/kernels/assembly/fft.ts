// A Stockham FFT in doubles. Each vector holds the same element of two lines.
import { pairAt, setPair } from "./lanes";

/** In the buffers, an element is a vector of real parts and then one of imaginary parts. */
const ELEMENT: usize = 32;
const IMAGINARY: usize = 16;
const SIN_60 = 0.8660254037844386;

function realAt(element: usize): v128 {
  return v128.load(element);
}

function imaginaryAt(element: usize): v128 {
  return v128.load(element, IMAGINARY);
}

function put(element: usize, re: v128, im: v128): void {
  v128.store(element, re);
  v128.store(element, im, IMAGINARY);
}

/** Stores the product with a twiddle, which is a real and an imaginary double. */
function putTurned(element: usize, re: v128, im: v128, twiddle: usize): void {
  const cos = v128.load64_splat(twiddle);
  const sin = v128.load64_splat(twiddle, 8);
  put(
    element,
    f64x2.sub(f64x2.mul(re, cos), f64x2.mul(im, sin)),
    f64x2.add(f64x2.mul(re, sin), f64x2.mul(im, cos)),
  );
}

// In each pass, a butterfly's inputs lie `gap` bytes apart and its outputs `run` bytes apart. Those within a run
// share their twiddles, and the next run's lie `spacing` bytes on.

function radix2(source: usize, target: usize, gap: usize, run: usize, twiddles: usize, spacing: usize): void {
  for (let a = source, to = target, turn: usize = 0; a < source + gap; to += run, turn += spacing) {
    for (const end = a + run; a < end; a += ELEMENT, to += ELEMENT) {
      const aRe = realAt(a);
      const aIm = imaginaryAt(a);
      const bRe = realAt(a + gap);
      const bIm = imaginaryAt(a + gap);
      put(to, f64x2.add(aRe, bRe), f64x2.add(aIm, bIm));
      putTurned(to + run, f64x2.sub(aRe, bRe), f64x2.sub(aIm, bIm), twiddles + turn);
    }
  }
}

function radix3(source: usize, target: usize, gap: usize, run: usize, twiddles: usize, spacing: usize): void {
  const half = f64x2.splat(0.5);
  const sine = f64x2.splat(SIN_60);
  for (let a = source, to = target, turn: usize = 0; a < source + gap; to += 2 * run, turn += spacing) {
    for (const end = a + run; a < end; a += ELEMENT, to += ELEMENT) {
      const bRe = realAt(a + gap);
      const bIm = imaginaryAt(a + gap);
      const cRe = realAt(a + 2 * gap);
      const cIm = imaginaryAt(a + 2 * gap);
      const sumRe = f64x2.add(bRe, cRe);
      const sumIm = f64x2.add(bIm, cIm);
      const sideRe = f64x2.mul(sine, f64x2.sub(bIm, cIm));
      const sideIm = f64x2.mul(sine, f64x2.sub(cRe, bRe));
      const aRe = realAt(a);
      const aIm = imaginaryAt(a);
      const restRe = f64x2.sub(aRe, f64x2.mul(half, sumRe));
      const restIm = f64x2.sub(aIm, f64x2.mul(half, sumIm));
      put(to, f64x2.add(aRe, sumRe), f64x2.add(aIm, sumIm));
      putTurned(to + run, f64x2.add(restRe, sideRe), f64x2.add(restIm, sideIm), twiddles + turn);
      putTurned(to + 2 * run, f64x2.sub(restRe, sideRe), f64x2.sub(restIm, sideIm), twiddles + 2 * turn);
    }
  }
}

function radix4(source: usize, target: usize, gap: usize, run: usize, twiddles: usize, spacing: usize): void {
  for (let a = source, to = target, turn: usize = 0; a < source + gap; to += 3 * run, turn += spacing) {
    for (const end = a + run; a < end; a += ELEMENT, to += ELEMENT) {
      const aRe = realAt(a);
      const cRe = realAt(a + 2 * gap);
      const evenRe = f64x2.add(aRe, cRe);
      const restRe = f64x2.sub(aRe, cRe);
      const aIm = imaginaryAt(a);
      const cIm = imaginaryAt(a + 2 * gap);
      const evenIm = f64x2.add(aIm, cIm);
      const restIm = f64x2.sub(aIm, cIm);
      const bRe = realAt(a + gap);
      const dRe = realAt(a + 3 * gap);
      const oddRe = f64x2.add(bRe, dRe);
      const sideIm = f64x2.sub(dRe, bRe);
      const bIm = imaginaryAt(a + gap);
      const dIm = imaginaryAt(a + 3 * gap);
      const oddIm = f64x2.add(bIm, dIm);
      const sideRe = f64x2.sub(bIm, dIm);
      put(to, f64x2.add(evenRe, oddRe), f64x2.add(evenIm, oddIm));
      putTurned(to + run, f64x2.add(restRe, sideRe), f64x2.add(restIm, sideIm), twiddles + turn);
      putTurned(to + 2 * run, f64x2.sub(evenRe, oddRe), f64x2.sub(evenIm, oddIm), twiddles + 2 * turn);
      putTurned(to + 3 * run, f64x2.sub(restRe, sideRe), f64x2.sub(restIm, sideIm), twiddles + 3 * turn);
    }
  }
}

/** Transforms the two lines in the first half of `buffers`, and returns the half that holds the result. */
function transformPair(buffers: usize, length: i32, twiddles: usize): usize {
  const bytes = usize(length) * ELEMENT;
  let source = buffers;
  let target = buffers + bytes;
  for (let remaining = length, done = 1; remaining > 1;) {
    const radix = remaining % 4 === 0 ? 4 : remaining % 2 === 0 ? 2 : 3;
    const run = usize(done) * ELEMENT;
    const spacing = usize(done) << 4;
    if (radix === 4) radix4(source, target, bytes / 4, run, twiddles, spacing);
    else if (radix === 2) radix2(source, target, bytes / 2, run, twiddles, spacing);
    else radix3(source, target, bytes / 3, run, twiddles, spacing);
    remaining /= radix;
    done *= radix;
    const spent = source;
    source = target;
    target = spent;
  }
  return source;
}

/**
 * Transforms `count` lines in place, without scaling. Element k of line j is at `j × lineStep + k × step`. `length`
 * is 2ᵃ3ᵇ, `twiddles` holds the cosine and sine of −2πk / length for each k, and `buffers` has room for 8 × length
 * doubles.
 */
export function transformLines(
  re: usize,
  im: usize,
  count: i32,
  lineStep: i32,
  step: i32,
  length: i32,
  twiddles: usize,
  buffers: usize,
): void {
  const stride = usize(step) << 3;
  const bytes = usize(length) * ELEMENT;
  for (let line = 0; line < count; line += 2) {
    const first = usize(line * lineStep) << 3;
    // An odd line out is paired with itself.
    const next = line + 1 < count ? usize(lineStep) << 3 : 0;
    for (let to = buffers, at = first; to < buffers + bytes; to += ELEMENT, at += stride) {
      put(
        to,
        v128.load64_lane(re + at + next, v128.load64_zero(re + at), 1),
        v128.load64_lane(im + at + next, v128.load64_zero(im + at), 1),
      );
    }
    const result = transformPair(buffers, length, twiddles);
    for (let from = result, at = first; from < result + bytes; from += ELEMENT, at += stride) {
      store<f64>(re + at, load<f64>(from));
      store<f64>(re + at + next, load<f64>(from, 8));
      store<f64>(im + at, load<f64>(from, 16));
      store<f64>(im + at + next, load<f64>(from, 24));
    }
  }
}

/** Multiplies `count` complex numbers by as many others, in place. */
export function multiplyComplex(re: usize, im: usize, factorRe: usize, factorIm: usize, count: i32): void {
  for (let i = 0; i < count; i += 2) {
    const a = pairAt(re, i);
    const b = pairAt(im, i);
    const c = pairAt(factorRe, i);
    const d = pairAt(factorIm, i);
    setPair(re, i, f64x2.sub(f64x2.mul(a, c), f64x2.mul(b, d)));
    setPair(im, i, f64x2.add(f64x2.mul(a, d), f64x2.mul(b, c)));
  }
}

/** Many times quicker than `fill`, on shared memory. */
export function clearBytes(start: usize, count: i32): void {
  const zero = i32x4.splat(0);
  for (let at = start; at < start + usize(count); at += 16) v128.store(at, zero);
}
