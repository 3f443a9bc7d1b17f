import { expect } from "chai";
import { RandomStream } from "#numerics";
import { ComplexScratch, Fft, multiply, type ComplexArray } from "../../packages/numerics/src/fft.js";

const [first, second] = [new ComplexScratch(), new ComplexScratch()];
const random = new RandomStream(8);
const copyOf = ({ re, im }: ComplexArray) => ({ re: re.slice(), im: im.slice() });

function noise(scratch: ComplexScratch, length: number) {
  const values = scratch.zeros(length);
  for (let i = 0; i < length; i++) [values.re[i], values.im[i]] = [random.normal(), random.normal()];
  return values;
}

/** The largest distance of `result` from the discrete Fourier transform of `grid`, summed term by term. */
function errorOf(result: ComplexArray, grid: ComplexArray, { width, height, stride }: Fft, sign: number) {
  const cells = Array.from({ length: width * height }, (_, i) => [i % width, Math.floor(i / width)] as const);
  const errors = cells.map(([u, v]) => {
    let [re, im] = [result.re[v * stride + u]!, result.im[v * stride + u]!];
    for (const [x, y] of cells) {
      const angle = sign * 2 * Math.PI * (((u * x) % width) / width + ((v * y) % height) / height);
      const [a, b] = [grid.re[y * stride + x]!, grid.im[y * stride + x]!];
      re -= a * Math.cos(angle) - b * Math.sin(angle);
      im -= a * Math.sin(angle) + b * Math.cos(angle);
    }
    return Math.hypot(re, im);
  });
  return Math.max(...errors);
}

describe("the FFT kernel", () => {
  // prettier-ignore
  for (const [width, height] of [[1, 1], [2, 3], [9, 8], [16, 27], [96, 1], [3, 162]] as const) {
    it(`transforms a ${width} × ${height} grid both ways as the plain sum does`, () => {
      const fft = new Fft(width, height);
      for (const [direction, sign] of [["forward", -1], ["inverse", 1]] as const) {
        const grid = noise(first, fft.size);
        const original = copyOf(grid);
        fft[direction](grid);
        expect(errorOf(grid, original, fft, sign)).to.be.below(1e-12);
      }
    });
  }

  it("multiplies an odd number of complex values", () => {
    const [values, factors] = [noise(first, 7), noise(second, 7)];
    const { re, im } = copyOf(values);
    multiply(values, factors);
    expect(copyOf(values)).to.deep.equal({
      re: re.map((a, i) => a * factors.re[i]! - im[i]! * factors.im[i]!),
      im: re.map((a, i) => a * factors.im[i]! + im[i]! * factors.re[i]!),
    });
  });
});
