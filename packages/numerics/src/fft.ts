/** Complex numbers, as two arrays. Swapping them turns a forward transform into an inverse one. */
export interface ComplexArray {
  readonly re: Float64Array;
  readonly im: Float64Array;
}

/** Lines that are transformed together, which makes the inner loops long and keeps them in the cache. */
const BATCH = 16;
const SIN_60 = Math.sqrt(3) / 2;

export const complexArray = (length: number): ComplexArray => ({
  re: new Float64Array(length),
  im: new Float64Array(length),
});

/** The least length of the form 2ᵃ3ᵇ that is at least `minimum`. */
export function fastLength(minimum: number): number {
  let best = Infinity;
  for (let odd = 1; odd < 3 * minimum; odd *= 3) {
    let length = odd;
    while (length < minimum) length *= 2;
    best = Math.min(best, length);
  }
  return best;
}

/** A Stockham transform of one length, which {@link fastLength} must have given. */
export class Fft {
  readonly #twiddles: ComplexArray;
  readonly #buffers: readonly [ComplexArray, ComplexArray];

  constructor(readonly length: number) {
    const angles = Float64Array.from({ length }, (_, k) => (-2 * Math.PI * k) / length);
    this.#twiddles = { re: angles.map(Math.cos), im: angles.map(Math.sin) };
    this.#buffers = [complexArray(length * BATCH), complexArray(length * BATCH)];
  }

  /** Transforms `count` lines in place, without scaling. Element k of line j is at `j × lineStep + k × step`. */
  transform(data: ComplexArray, count: number, lineStep: number, step: number): void {
    const { length } = this;
    for (let first = 0; first < count; first += BATCH) {
      const lines = Math.min(BATCH, count - first);
      let [source, target] = this.#buffers;
      copyLines(data, first * lineStep, lineStep, step, source, 0, 1, lines, lines, length);
      for (let remaining = length, run = lines; remaining > 1; [source, target] = [target, source]) {
        const radix = remaining % 4 === 0 ? 4 : remaining % 2 === 0 ? 2 : 3;
        const pass = radix === 4 ? radix4 : radix === 2 ? radix2 : radix3;
        pass(source, target, this.#twiddles, (remaining / radix) | 0, run, (length / remaining) | 0);
        remaining /= radix;
        run *= radix;
      }
      copyLines(source, 0, 1, lines, data, first * lineStep, lineStep, step, lines, length);
    }
  }
}

function copyLines(
  { re, im }: ComplexArray,
  fromStart: number,
  fromLineStep: number,
  fromStep: number,
  { re: outRe, im: outIm }: ComplexArray,
  toStart: number,
  toLineStep: number,
  toStep: number,
  lines: number,
  length: number,
): void {
  for (let k = 0; k < length; k++) {
    let from = fromStart + k * fromStep;
    let to = toStart + k * toStep;
    for (let line = 0; line < lines; line++, from += fromLineStep, to += toLineStep) {
      outRe[to] = re[from]!;
      outIm[to] = im[from]!;
    }
  }
}

/** One pass: `groups` butterflies, each applied to `run` adjacent elements, with twiddles `spacing` apart. */
type Pass = (
  source: ComplexArray,
  target: ComplexArray,
  twiddles: ComplexArray,
  groups: number,
  run: number,
  spacing: number,
) => void;

const radix2: Pass = ({ re, im }, { re: outRe, im: outIm }, twiddles, groups, run, spacing) => {
  const gap = groups * run;
  for (let group = 0; group < groups; group++) {
    const wRe = twiddles.re[group * spacing]!;
    const wIm = twiddles.im[group * spacing]!;
    for (let i = group * run, o = 2 * i, end = i + run; i < end; i++, o++) {
      const dRe = re[i]! - re[i + gap]!;
      const dIm = im[i]! - im[i + gap]!;
      outRe[o] = re[i]! + re[i + gap]!;
      outIm[o] = im[i]! + im[i + gap]!;
      outRe[o + run] = dRe * wRe - dIm * wIm;
      outIm[o + run] = dRe * wIm + dIm * wRe;
    }
  }
};

const radix3: Pass = ({ re, im }, { re: outRe, im: outIm }, twiddles, groups, run, spacing) => {
  const gap = groups * run;
  for (let group = 0; group < groups; group++) {
    const w1Re = twiddles.re[group * spacing]!;
    const w1Im = twiddles.im[group * spacing]!;
    const w2Re = twiddles.re[2 * group * spacing]!;
    const w2Im = twiddles.im[2 * group * spacing]!;
    for (let i = group * run, o = 3 * i, end = i + run; i < end; i++, o++) {
      const sumRe = re[i + gap]! + re[i + 2 * gap]!;
      const sumIm = im[i + gap]! + im[i + 2 * gap]!;
      const turnRe = SIN_60 * (im[i + gap]! - im[i + 2 * gap]!);
      const turnIm = SIN_60 * (re[i + 2 * gap]! - re[i + gap]!);
      const restRe = re[i]! - 0.5 * sumRe;
      const restIm = im[i]! - 0.5 * sumIm;
      outRe[o] = re[i]! + sumRe;
      outIm[o] = im[i]! + sumIm;
      outRe[o + run] = (restRe + turnRe) * w1Re - (restIm + turnIm) * w1Im;
      outIm[o + run] = (restRe + turnRe) * w1Im + (restIm + turnIm) * w1Re;
      outRe[o + 2 * run] = (restRe - turnRe) * w2Re - (restIm - turnIm) * w2Im;
      outIm[o + 2 * run] = (restRe - turnRe) * w2Im + (restIm - turnIm) * w2Re;
    }
  }
};

const radix4: Pass = ({ re, im }, { re: outRe, im: outIm }, twiddles, groups, run, spacing) => {
  const gap = groups * run;
  for (let group = 0; group < groups; group++) {
    const w1Re = twiddles.re[group * spacing]!;
    const w1Im = twiddles.im[group * spacing]!;
    const w2Re = twiddles.re[2 * group * spacing]!;
    const w2Im = twiddles.im[2 * group * spacing]!;
    const w3Re = twiddles.re[3 * group * spacing]!;
    const w3Im = twiddles.im[3 * group * spacing]!;
    for (let i = group * run, o = 4 * i, end = i + run; i < end; i++, o++) {
      const evenRe = re[i]! + re[i + 2 * gap]!;
      const evenIm = im[i]! + im[i + 2 * gap]!;
      const restRe = re[i]! - re[i + 2 * gap]!;
      const restIm = im[i]! - im[i + 2 * gap]!;
      const oddRe = re[i + gap]! + re[i + 3 * gap]!;
      const oddIm = im[i + gap]! + im[i + 3 * gap]!;
      const turnRe = im[i + gap]! - im[i + 3 * gap]!;
      const turnIm = re[i + 3 * gap]! - re[i + gap]!;
      outRe[o] = evenRe + oddRe;
      outIm[o] = evenIm + oddIm;
      outRe[o + run] = (restRe + turnRe) * w1Re - (restIm + turnIm) * w1Im;
      outIm[o + run] = (restRe + turnRe) * w1Im + (restIm + turnIm) * w1Re;
      outRe[o + 2 * run] = (evenRe - oddRe) * w2Re - (evenIm - oddIm) * w2Im;
      outIm[o + 2 * run] = (evenRe - oddRe) * w2Im + (evenIm - oddIm) * w2Re;
      outRe[o + 3 * run] = (restRe - turnRe) * w3Re - (restIm - turnIm) * w3Im;
      outIm[o + 3 * run] = (restRe - turnRe) * w3Im + (restIm - turnIm) * w3Re;
    }
  }
};
