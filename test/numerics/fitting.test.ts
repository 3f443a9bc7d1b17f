import { expect } from "chai";
import { InputError } from "#core";
import {
  fitLine,
  fitNonLinear,
  interpolateBicubic,
  interpolateBilinear,
  interpolateLinear,
  LinearLeastSquares,
  parabolaPeakOffset,
  PointIndex,
  RandomStream,
} from "#numerics";

const gridOf = (valueAt: (x: number, y: number) => number) => ({
  width: 8,
  height: 8,
  pixels: Array.from({ length: 64 }, (_, i) => valueAt(i % 8, i >> 3)),
});

describe("interpolation", () => {
  it("a table is linear between its entries, and level or as told beyond them", () => {
    const at = (x: number, outside?: number) => interpolateLinear([1, 2, 6], [10, 20, 0], x, outside);
    expect([at(1), at(1.5), at(5), at(6), at(0), at(7, -1), at(NaN)]).to.deep.equal([
      10,
      15,
      5,
      0,
      10,
      -1,
      NaN,
    ]);
    expect(() => interpolateLinear([1], [], 1)).to.throw(InputError);
  });

  it("bilinear interpolation is exact for xy, and NaN off the grid", () => {
    const grid = gridOf((x, y) => x * y);
    expect(interpolateBilinear(grid, 2.25, 6.5)).to.equal(2.25 * 6.5);
    expect(interpolateBilinear(grid, 7.6, 0)).to.be.NaN;
  });

  it("bicubic interpolation is exact for quadratics", () => {
    const quadratic = (x: number, y: number) => 1 + x * x - 3 * x * y + 2 * y * y;
    expect(interpolateBicubic(gridOf(quadratic), 3.3, 4.8)).to.be.closeTo(quadratic(3.3, 4.8), 1e-12);
  });

  it("three points give their parabola's maximum, and 0 if it has none", () => {
    const parabola = (x: number) => 5 - (x - 0.3) ** 2;
    expect(parabolaPeakOffset(parabola(-1), parabola(0), parabola(1))).to.be.closeTo(0.3, 1e-12);
    expect(parabolaPeakOffset(2, 1, 3)).to.equal(0);
  });
});

describe("least squares", () => {
  it("one term gives the weighted mean and its variance, ignoring NaN", () => {
    const mean = new LinearLeastSquares(1);
    mean.add([1], 10, 1);
    mean.add([1], 20, 3);
    mean.add([1], NaN, 5);
    expect(mean.solve()).to.deep.equal({
      parameters: Float64Array.of(17.5),
      covariance: Float64Array.of(0.25),
    });
  });

  it("terms that depend on each other have no solution", () => {
    const problem = new LinearLeastSquares(2);
    for (const x of [1, 2, 3]) problem.add([x, 0.1 * x], x);
    expect(problem.solve()).to.be.undefined;
    expect(fitLine([2, 2], [1, 3])).to.be.undefined;
  });

  it("a line keeps its digits far from the origin", () => {
    expect(fitLine([1e9, 1e9 + 1, 1e9 + 2, NaN], [5, 8, 11, 0])!.slope).to.be.closeTo(3, 1e-9);
  });

  const rosenbrock = ([x = NaN, y = NaN]: Float64Array) => [10 * (y - x * x), 1 - x];

  it("a non-linear fit follows Rosenbrock's valley to (1, 1)", () => {
    const { parameters, converged } = fitNonLinear({ residuals: rosenbrock, start: [-1.2, 1] });
    expect(converged).to.be.true;
    for (const value of parameters) expect(value).to.be.closeTo(1, 1e-6);
  });

  it("it stops at a bound, and still fits the other parameters", () => {
    const { parameters } = fitNonLinear({ residuals: rosenbrock, start: [0, 1], upper: [0.5, 9] });
    expect(parameters[0]).to.equal(0.5);
    expect(parameters[1]).to.be.closeTo(0.25, 1e-5);
  });

  it("residuals that are NaN do not count as converged", () => {
    expect(fitNonLinear({ residuals: () => [NaN], start: [1] }).converged).to.be.false;
  });
});

describe("PointIndex", () => {
  it("finds what a search of every point finds", () => {
    const random = new RandomStream("points");
    const somewhere = () => ({ x: random.uniform(-50, 50), y: random.uniform(-50, 50) });
    const points = [...Array.from({ length: 400 }, somewhere), { x: NaN, y: 0 }];
    const index = new PointIndex(points, 5);
    for (const radius of [1, 4, 13, 500, Infinity]) {
      const { x, y } = somewhere();
      const distance = (point: { x: number; y: number }) => Math.hypot(point.x - x, point.y - y);
      const near = points
        .filter((point) => distance(point) <= radius)
        .sort((a, b) => distance(a) - distance(b));
      expect(index.within(x, y, radius)).to.have.members(near);
      expect(index.nearest(x, y, radius)).to.equal(near[0]);
    }
  });
});
