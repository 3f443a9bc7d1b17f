import { expect } from "chai";
import { EmpiricalPsf, Image, VaryingPsf } from "#image";
import { kernels } from "#kernels";
import { interpolateBicubic, RandomStream, solveSymmetric } from "#numerics";
import { doubles, expectAllClose, floats, noise, range, total } from "./support.js";

describe("the kernels that draw a PSF", () => {
  const random = new RandomStream("tables");
  const table = (mean: number) => new Image(19, 19, Float64Array.from(noise(random, 19 * 19, mean, 0.2)));
  const plain = (
    samples: Image,
    x: number,
    y: number,
    box: Record<"x0" | "y0" | "width" | "height", number>,
  ) =>
    range(box.height).flatMap((row) =>
      range(box.width).map(
        (column) =>
          (9 * interpolateBicubic(samples, 9 + 3 * (box.x0 + column - x), 9 + 3 * (box.y0 + row - y))) /
          total([...samples.pixels]),
      ),
    );
  const boxes = [
    [254, 125, 5, 4],
    [249, 120, 15, 17],
    [258, 127, 3, 1],
    [300, 127, 2, 2],
  ].map(([x0 = 0, y0 = 0, width = 0, height = 0]) => ({ x0, y0, width, height }));

  it("interpolate as cubic convolution does, in either precision, for two PSFs in turn", () => {
    const psfs = [new EmpiricalPsf(table(1), 3), new EmpiricalPsf(table(2), 3)];
    for (const box of boxes) {
      for (const [k, psf] of psfs.entries()) {
        const out = new (k ? Float32Array : Float64Array)(box.width * box.height).fill(NaN);
        psf.render({ x: 256.3, y: 127.9 }, box, out);
        expectAllClose(out, plain(psf.samples, 256.3, 127.9, box), k ? 1e-8 : 1e-15);
      }
    }
  });

  it("combine the tables of two varying PSFs in turn", () => {
    const basis = { order: 1, box: { x0: 0, y0: 0, width: 512, height: 512 } };
    const psfs = [0, 1].map(() => new VaryingPsf([table(1), table(0), table(0)], basis, 3));
    for (const box of boxes) {
      for (const psf of [...psfs, psfs[1]!]) {
        const out = new Float64Array(box.width * box.height).fill(NaN);
        psf.render({ x: 256.3, y: 127.9 }, box, out);
        expectAllClose(out, plain(psf.at({ x: 256, y: 128 }).samples, 256.3, 127.9, box), 2e-8);
      }
    }
  });
});

describe("the kernels on matrices", () => {
  const random = new RandomStream("matrices");
  const [rows, size] = [37, 12];
  const matrix = floats(noise(random, rows * size));
  const columnSum = (j: number, factorOf: (row: number) => number) =>
    total(range(rows).map((row) => matrix[row * size + j]! * factorOf(row)));
  const apply = (kernel: "weightedProducts" | "projectThree" | "multiplyVector", operand: number[]) => {
    const out = doubles(range(size * size));
    kernels()[kernel](out.byteOffset, matrix.byteOffset, rows, size, doubles(operand).byteOffset);
    return out;
  };

  it("give the weighted products of the columns", () => {
    const weights = noise(random, rows);
    const products = apply("weightedProducts", weights);
    for (const j of range(size)) {
      const plain = range(j + 1).map((k) => columnSum(j, (row) => weights[row]! * matrix[row * size + k]!));
      expectAllClose(products.subarray(j * size, j * size + j + 1), plain, 1e-12);
    }
  });

  it("project three vectors on the columns", () => {
    const vectors = noise(random, 3 * rows);
    const plain = range(3).flatMap((k) =>
      range(size).map((j) => columnSum(j, (row) => vectors[3 * row + k]!)),
    );
    expectAllClose(apply("projectThree", vectors).subarray(0, 3 * size), plain, 1e-12);
  });

  it("multiply a vector", () => {
    const vector = noise(random, size);
    const plain = range(rows).map((row) => total(vector.map((value, j) => value * matrix[row * size + j]!)));
    expectAllClose(apply("multiplyVector", vector).subarray(0, rows), plain, 1e-12);
  });

  it("add to a block, and to nothing beside it", () => {
    const [target, source] = [doubles(range(40)), doubles(noise(random, 30))];
    kernels().addBlock(target.byteOffset, 8, source.byteOffset, 6, 5, 3, 0.5);
    const plain = range(40).map((i) => i + (i % 8 < 5 && i < 24 ? 0.5 * source[6 * (i >> 3) + (i % 8)]! : 0));
    expectAllClose(target, plain, 0);
  });

  it("solve a large system, and refuse a singular one", () => {
    const squareOf = (vectors: number[][]) =>
      Float64Array.from(
        vectors.flatMap((a) => vectors.map((b) => total(a.map((value, i) => value * b[i]!)))),
      );
    const vectors = range(43).map(() => noise(random, 80));
    const [system, answer] = [squareOf(vectors), noise(random, 43)];
    const values = Float64Array.from(range(43), (i) =>
      total(answer.map((value, j) => value * system[43 * i + j]!)),
    );
    expectAllClose(solveSymmetric(system, values)!, answer, 1e-11);
    expect(solveSymmetric(squareOf(vectors.with(30, vectors[2]!)), values)).to.equal(undefined);
  });
});
