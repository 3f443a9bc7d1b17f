import { expect } from "chai";
import { Image } from "#image";
import { RandomStream } from "#numerics";
import { binDown } from "../../packages/report/src/pictures/stretch.js";

describe("binning a picture down", () => {
  for (const Pixels of [Float32Array, Float64Array]) {
    it(`gives the mean of each block's finite pixels, from a ${Pixels.name}`, () => {
      const random = new RandomStream("binning");
      const draw = () =>
        [NaN, Infinity, -Infinity][Math.floor(random.uniform(0, 9))] ?? Math.round(random.uniform(-99, 99));
      for (const [width, height, factor] of [
        [23, 11, 5],
        [1, 1, 1],
        [6, 9, 1],
        [9, 2, 4],
        [3, 30, 7],
      ] as const) {
        const image = new Image(width, height, Pixels.from({ length: width * height }, draw));
        const binned = binDown(image, factor);
        const expected = binned.values.map((_, block) => {
          const isInside = (i: number) =>
            Math.floor((i % width) / factor) + binned.width * Math.floor(i / width / factor) === block;
          const kept = [...image.pixels].filter((value, i) => isInside(i) && Number.isFinite(value));
          return kept.reduce((sum, value) => sum + value, 0) / kept.length;
        });
        expect([binned.width, binned.height]).to.eql([Math.ceil(width / factor), Math.ceil(height / factor)]);
        expect(binned.values).to.eql(expected);
      }
    });
  }
});
