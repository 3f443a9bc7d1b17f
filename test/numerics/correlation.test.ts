import { expect } from "chai";
import fc from "fast-check";
import { convolve, Correlator, type Grid } from "#numerics";

const grids = (largest: number) =>
  fc
    .tuple(fc.integer({ min: 1, max: largest }), fc.integer({ min: 1, max: largest }))
    .chain(([width, height]) =>
      fc
        .array(fc.integer({ min: -9, max: 9 }), { minLength: width * height, maxLength: width * height })
        .map((pixels) => ({ width, height, pixels })),
    );

/** Element (x, y) of the full convolution, from its definition. */
function directSum(grid: Grid, kernel: Grid, x: number, y: number) {
  let sum = 0;
  for (let v = Math.max(y - grid.height + 1, 0); v <= Math.min(y, kernel.height - 1); v++) {
    for (let u = Math.max(x - grid.width + 1, 0); u <= Math.min(x, kernel.width - 1); u++) {
      sum += kernel.pixels[v * kernel.width + u]! * grid.pixels[(y - v) * grid.width + x - u]!;
    }
  }
  return sum;
}

describe("convolution and correlation", () => {
  for (const mode of ["full", "same", "valid"] as const) {
    it(`the ${mode} convolution equals the direct sum, at any sizes`, () => {
      const span = (length: number, kernel: number) =>
        ({
          full: { start: 0, length: length + kernel - 1 },
          same: { start: Math.floor((kernel - 1) / 2), length },
          valid: { start: kernel - 1, length: Math.max(length - kernel + 1, 0) },
        })[mode];
      const property = fc.property(grids(30), grids(8), (grid, kernel) => {
        const [columns, rows] = [span(grid.width, kernel.width), span(grid.height, kernel.height)];
        const { width, height, pixels } = convolve(grid, kernel, mode);
        expect([width, height]).to.deep.equal([columns.length, rows.length]);
        const errors = pixels.map(
          (value, i) =>
            value - directSum(grid, kernel, columns.start + (i % width), rows.start + Math.floor(i / width)),
        );
        expect(Math.hypot(...errors)).to.be.below(1e-9);
      });
      fc.assert(property, { seed: 2, numRuns: 60 });
    });
  }

  it("leaves no seams in a grid that is convolved in tiles", () => {
    const patterned = (width: number, height: number) => ({
      width,
      height,
      pixels: Float64Array.from({ length: width * height }, (_, i) => ((i * 7919) % 19) - 9),
    });
    const kernel = patterned(4, 3);
    for (const grid of [patterned(1100, 7), patterned(5, 2101), patterned(515, 1027)]) {
      const { width, pixels } = convolve(grid, kernel, "same");
      const errors = pixels.map((value, i) =>
        Math.abs(value - directSum(grid, kernel, 1 + (i % width), 1 + Math.floor(i / width))),
      );
      expect(errors.reduce((a, b) => Math.max(a, b))).to.be.below(1e-10);
    }
  });

  it("two correlators that take turns keep their own templates", () => {
    const pair = [2, 3].map((value) => new Correlator({ width: 1, height: 1, pixels: [value] }));
    const results = [...pair, ...pair].map((each) => each.correlate({ width: 1, height: 1, pixels: [5] }));
    expect(results.map(({ pixels }) => pixels[0])).to.deep.equal([10, 15, 10, 15]);
  });

  it("a correlator does not flip its template, takes NaN as 0, and serves grids of several sizes", () => {
    const correlator = new Correlator({ width: 2, height: 1, pixels: [1, 10] });
    const valid = (pixels: number[]) =>
      Array.from(
        correlator.correlate({ width: pixels.length, height: 1, pixels }, "valid").pixels,
        Math.round,
      );
    expect(valid([1, 2, 3])).to.deep.equal([21, 32]);
    expect(valid([1, NaN, 3, 4, 5, 6])).to.deep.equal([1, 30, 43, 54, 65]);
  });
});
