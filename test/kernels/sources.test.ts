import { expect } from "chai";
import { apertureSum, Image, Stamp } from "#image";
import { kernels } from "#kernels";
import { meanAndStd, RandomStream, sigmaClip } from "#numerics";
import { addressOf, Canvas } from "../../packages/photometry/src/canvas.js";
import { sumCircles } from "../../packages/photometry/src/measurement/circle-sums.js";
import { withBadPixelsBlanked } from "../../packages/photometry/src/pixels.js";
import { doubles, expectAllClose, flawedExposure, floats, noise, range, total } from "./support.js";

describe("the kernel that sums circles", () => {
  const random = new RandomStream("circles");
  // The first is cut into several strips.
  for (const [width, height, radii] of [
    [4100, 90, [0.3, 2.5, 12]],
    [150, 140, [64]],
    [3, 2, [7]],
  ] as const) {
    it(`agrees with apertureSum for radii of ${radii.join(", ")} on ${width} × ${height} pixels`, () => {
      const exposure = flawedExposure(random, width, height, 5);
      exposure.variance!.set(1, 1, NaN);
      exposure.mask.setBox({ x0: 50, y0: 30, width: 9, height: 9 }, "BAD");
      const positions = [
        ...range(150).map(() => ({ x: random.uniform(-2, width + 1), y: random.uniform(-2, height + 1) })),
        ...[-0.5, 0, 1, 2, 11.5, 12, 34, 38.5, 39].flatMap((y) => [
          { x: y, y },
          { x: 54, y },
        ]),
        { x: NaN, y: 3 },
      ];
      const flatten = (sums: ReturnType<typeof apertureSum>[]) =>
        sums.flatMap(({ sum, area, flags, variance }) => [sum, area, variance!, flags]);
      const plain = positions.flatMap((at) =>
        radii.map((radius) => apertureSum(exposure.image, { shape: "circle", ...at, radius }, exposure)),
      );
      expectAllClose(sumCircles(exposure, positions, radii), flatten(plain), 1e-8);
    });
  }
});

describe("a canvas", () => {
  const random = new RandomStream("canvas");
  const exposure = flawedExposure(random, 41, 30);

  it("adds stamps in a kernel as an image does, across its edges too", () => {
    const plain = withBadPixelsBlanked(exposure);
    Canvas.open(exposure, (canvas) => {
      expect(addressOf(canvas.image)).to.be.a("number");
      for (const [x0, y0, width] of [
        [3, 4, 11],
        [-5, -2, 9],
        [35, 25, 13],
        [50, 3, 5],
        [-20, 3, 5],
        [-3, -9, 50],
      ] as const) {
        const stamp = canvas.newStamp({ x0, y0, width, height: width });
        stamp.pixels.set(noise(random, width ** 2));
        canvas.add(stamp, -2.5);
        plain.addStamp(new Stamp(stamp, stamp.pixels.slice()), -2.5);
      }
      expectAllClose(canvas.image.pixels, plain.pixels, 2e-6);
    });
  });

  it("is left alone by one that is opened within it", () => {
    Canvas.open(exposure, (outer) => {
      Canvas.open(exposure.with({ image: Image.filled(exposure, 7) }), (inner) => {
        const stamp = inner.newStamp({ x0: 0, y0: 0, width: 2, height: 2 });
        stamp.pixels.fill(1);
        inner.add(stamp, 3);
        expect(inner.image.get(1, 1)).to.equal(10);
      });
      expectAllClose(outer.image.pixels, withBadPixelsBlanked(exposure).pixels, 0);
    });
  });
});

describe("the kernels over ellipses", () => {
  const { image } = flawedExposure(new RandomStream("ellipses"), 61, 47, 3);
  const { width, height } = image;
  const pixels = floats(image.pixels.map((value) => (value === 1e6 ? 0 : value)));
  const at = (x: number, y: number) => (x >= 0 && x < width ? (pixels[y * width + x] ?? NaN) : NaN);
  const [xx, yy, shear] = [0.3, 2.1, 0.7];

  for (const [x, y] of [
    [30.3, 22.8],
    [1.2, 3.4],
    [59.6, 45.1],
  ] as const) {
    const lattice = range(120).flatMap((j) => range(120).map((i) => ({ column: i - 30, row: j - 30 })));
    const distanceOf = ({ column, row }: (typeof lattice)[0]) =>
      Math.sqrt(xx * (column - x - shear * (row - y)) ** 2 + (row - y) ** 2 / yy);

    it(`gather the finite pixels of a ring around (${x}, ${y})`, () => {
      const plain = lattice
        .filter((pixel) => distanceOf(pixel) > 5 && distanceOf(pixel) <= 9)
        .map(({ column, row }) => at(column, row))
        .filter(Number.isFinite);
      const out = floats(pixels);
      const count = kernels().gatherRing(
        out.byteOffset,
        pixels.byteOffset,
        width,
        height,
        x,
        y,
        xx,
        yy,
        shear,
        5,
        9,
      );
      expect([...out.subarray(0, count)]).to.eql(plain);
    });

    it(`take the first moment around (${x}, ${y}), with missing pixels mirrored`, () => {
      const within = lattice.filter((pixel) => distanceOf(pixel) <= 7);
      const lights = within.map(({ column, row }) => {
        const choices = [at(column, row), at(Math.round(2 * x - column), Math.round(2 * y - row)), 0.5];
        return choices.find(Number.isFinite)! - 0.5;
      });
      const out = doubles([0, 0]);
      kernels().firstMoment(out.byteOffset, pixels.byteOffset, width, height, x, y, xx, yy, shear, 7, 0.5);
      expectAllClose(
        out,
        [total(lights), total(lights.map((light, i) => light * distanceOf(within[i]!)))],
        1e-3,
      );
    });
  }
});

describe("the kernels that clip", () => {
  const random = new RandomStream("clipping");
  const out = doubles([0, 0, 0]);
  // No value is near a limit, which the kernel knows only to σ/256.
  const flat = range(701).map(() => Math.fround(random.uniform(9, 11)));
  const samples = {
    outliers: [...flat, 5000, 90, -40, 14, 15],
    tiny: flat.map((value) => Math.fround(1e-25 * value)),
    constant: [3, 3, 3],
  };

  for (const [name, values] of Object.entries(samples)) {
    it(`agree with sigmaClip on values that are ${name}`, () => {
      const { count, mean, std } = sigmaClip(values, { maxRounds: 3 });
      kernels().clipMoments(out.byteOffset, floats(values).byteOffset, values.length, 3);
      expect(out[0]).to.equal(count);
      expectAllClose(out.subarray(1), [mean, std], 1e-6 * std);
    });
  }

  it("clip around the median, and not the mean", () => {
    const values = [...flat, ...range(80).map(() => 18)];
    expect(sigmaClip(values, { maxRounds: 1, center: "mean" }).count).to.equal(781);
    kernels().clipMoments(out.byteOffset, floats(values).byteOffset, values.length, 1);
    expect(out[0]).to.equal(701);
  });

  it("describe the values near a level", () => {
    const { count, mean, std } = meanAndStd(flat.filter((value) => Math.abs(value - 9.5) <= 0.75));
    kernels().momentsNear(out.byteOffset, floats(flat).byteOffset, flat.length, 9.5, 0.75);
    expectAllClose(out, [count, mean, std], 1e-9);
  });
});
