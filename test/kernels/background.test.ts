import { expect } from "chai";
import { Exposure, Image } from "#image";
import { interpolateBicubic, RandomStream } from "#numerics";
import { measureCell, measureCells } from "../../packages/photometry/src/background/cells.js";
import { MeshSurface } from "../../packages/photometry/src/background/surface.js";
import { scanBrightPixels } from "../../packages/photometry/src/bright-pixels.js";
import { maskedPixels } from "../../packages/photometry/src/pixels.js";
import { expectAllClose, flawedExposure, noise, range } from "./support.js";

describe("the kernel that bins background cells", () => {
  const [xs, ys] = [
    [0, 33, 63, 101],
    [0, 41, 70],
  ];
  const compare = (exposure: Exposure, sigma: number) => {
    const image = maskedPixels(exposure);
    const cells = measureCells(image, xs, ys);
    expect(cells).to.have.length(6);
    for (const { box, level, rms, goodFraction } of cells) {
      const plain = measureCell(image, box);
      expect(goodFraction).to.equal(plain.goodFraction);
      // A pixel on the edge of a bin, which is σ/16 wide, may fall to either side.
      expectAllClose([level, rms], [plain.level, plain.rms], 5e-4 * sigma);
    }
  };

  for (const [mean, sigma] of [
    [200, 14],
    [60_000, 2],
    [1e-20, 1e-21],
    [0, 1e-42],
  ] as const) {
    it(`agrees with the plain loop on a sky of ${mean} ± ${sigma} with bad pixels`, () =>
      compare(flawedExposure(new RandomStream("cells"), 101, 70, mean, sigma), mean === 0 ? 1e-40 : sigma));
  }

  it("agrees with it on whole numbers, and on a constant", () => {
    const counts = noise(new RandomStream("counts"), 101 * 70, 5, 1.5).map(Math.round);
    compare(new Exposure({ image: new Image(101, 70, Float32Array.from(counts)) }), 0);
    compare(new Exposure({ image: Image.filled({ width: 101, height: 70 }, 0.3) }), 0);
  });
});

describe("the kernels that draw a surface", () => {
  for (const [width, height, columns, rows] of [
    [53, 31, 4, 3],
    [7, 5, 7, 5],
    [9, 4, 1, 1],
  ] as const) {
    const random = new RandomStream("surface", width);
    const mesh = new Image(columns, rows, Float64Array.from(noise(random, columns * rows, 30, 4)));
    const surface = new MeshSurface(mesh, { width, height }, false);
    const held = (i: number, count: number) => Math.min(Math.max(i - 3, 0), count - 1);
    const padded = {
      width: columns + 6,
      height: rows + 6,
      pixels: Float64Array.from(
        range(rows + 6).flatMap((y) =>
          range(columns + 6).map((x) => mesh.get(held(x, columns), held(y, rows))),
        ),
      ),
    };
    const plain = range(height).flatMap((y) =>
      range(width).map((x) =>
        interpolateBicubic(padded, ((x + 0.5) * columns) / width + 2.5, ((y + 0.5) * rows) / height + 2.5),
      ),
    );
    const source = Float32Array.from(noise(random, width * height, 10, 20))
      .fill(NaN, 3, 4)
      .fill(Infinity, 8, 9);

    it(`subtract ${columns} × ${rows} cells from ${width} × ${height} pixels as cubic convolution does`, () => {
      const out = new Float32Array(source.length);
      surface.subtract(source, out);
      const row = new Float64Array(width);
      surface.fillRow(2, row);
      expectAllClose(row, plain.slice(2 * width, 3 * width), 1e-12);
      expectAllClose(
        out,
        plain.map((value, i) => source[i]! - value),
        2e-5,
      );
    });

    it(`square ${columns} × ${rows} cells above a floor, and add the finite positive signal`, () => {
      const out = new Float32Array(source.length);
      surface.square(29, out, source, 0.5);
      const added = Array.from(source, (value) => (value > 0 && value < Infinity ? value / 2 : 0));
      expectAllClose(
        out,
        plain.map((value, i) => Math.max(value, 29) ** 2 + added[i]!),
        1e-3,
      );
    });
  }
});

describe("the kernel that lists bright pixels", () => {
  const { image, variance } = flawedExposure(new RandomStream("scan"), 517, 301);
  const scanned = (level: number, variances?: Image) => {
    const found: number[] = [];
    scanBrightPixels(image.pixels, level, (indices) => found.push(...indices), variances?.pixels);
    return found;
  };

  it("finds those at or above a level, in order", () => {
    const level = image.pixels.find((value) => value > 2 && value < 3)!;
    expect(scanned(level)).to.eql(range(517 * 301).filter((i) => image.pixels[i]! >= level));
  });

  it("finds those above a multiple of their noise", () => {
    const isBright = (i: number) => image.pixels[i]! >= 2.5 * Math.sqrt(variance!.pixels[i]!);
    expect(scanned(2.5, variance)).to.eql(range(517 * 301).filter(isBright));
  });
});
