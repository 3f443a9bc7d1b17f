import { expect } from "chai";
import { Image, type Exposure } from "#image";
import { RandomStream } from "#numerics";
import { DetectSourcesTask, simulateStarField, subtractBackground } from "#photometry";
import { Basins } from "../../packages/photometry/src/detection/basins.js";
import { GaussianFilter } from "../../packages/photometry/src/detection/filter.js";
import { Footprints } from "../../packages/photometry/src/detection/footprints.js";
import { SearchRegion } from "../../packages/photometry/src/detection/region.js";
import { findFootprints } from "../../packages/photometry/src/detection/threshold.js";
import { withBadPixelsBlanked } from "../../packages/photometry/src/pixels.js";
import { expectAllClose, flawedExposure, range, takeForGood, total } from "./support.js";

/** A bad pixel lies on the line between the good ones beside it, if those are at most `maxGap` + 1 apart. */
function bridged(image: Image, x: number, y: number, maxGap: number) {
  if (Number.isFinite(image.get(x, y))) return image.get(x, y);
  let [left, right] = [x, x];
  while (left >= 0 && !Number.isFinite(image.get(left, y))) left--;
  while (right < image.width && !Number.isFinite(image.get(right, y))) right++;
  const value =
    image.get(left, y) + ((x - left) / (right - left)) * (image.get(right, y) - image.get(left, y));
  return right - left - 1 <= maxGap ? value || 0 : 0;
}

function plainFiltered(
  exposure: Exposure,
  { weights, reach, fwhm }: GaussianFilter,
  x: number,
  y: number,
  image: Image,
) {
  let [value, gain] = [0, 0];
  for (let j = Math.max(y - reach, 0); j <= Math.min(y + reach, image.height - 1); j++) {
    for (let i = Math.max(x - reach, 0); i <= Math.min(x + reach, image.width - 1); i++) {
      const weight = weights[Math.abs(i - x)]! * weights[Math.abs(j - y)]!;
      value += weight * bridged(image, i, j, 3 * fwhm);
      gain += weight ** 2;
    }
  }
  let lender = x;
  while (lender >= 0 && !(exposure.variance!.get(lender, y) > 0)) lender--;
  return { value, noise: Math.sqrt(gain * exposure.variance!.get(lender, y)) };
}

describe("the kernel that filters and thresholds", () => {
  // The first is cut into several strips.
  for (const [width, height, fwhm] of [
    [9001, 33, 1.2],
    [45, 38, 3.3],
    [3, 2, 9],
  ] as const) {
    it(`keeps the pixels that a plain convolution does, on ${width} × ${height} with gaps`, () => {
      const exposure = flawedExposure(new RandomStream("filter"), width, height, width < 9 ? 3 : 0.1, 1);
      exposure.variance!.pixels.forEach((value, i, all) => (all[i] = i % 17 === 5 ? NaN : 1.5 * value));
      exposure.mask.setBox({ x0: 20, y0: 9, width: 14, height: 3 }, "BAD");
      const filter = new GaussianFilter(fwhm);
      const image = withBadPixelsBlanked(exposure);
      const plain = range(width * height).map((i) =>
        plainFiltered(exposure, filter, i % width, Math.floor(i / width), image),
      );
      const kept = range(width * height).filter((i) => plain[i]!.value > 1.5 * plain[i]!.noise);

      const found = findFootprints(
        exposure,
        exposure.variance!,
        filter,
        1.5,
        new SearchRegion(exposure, undefined, 0),
        takeForGood,
      );

      expect(kept).not.to.be.empty;
      expect([...found.indices.subarray(0, found.count)]).to.eql(kept);
      expectAllClose(
        found.values.subarray(0, found.count),
        kept.map((i) => plain[i]!.value),
        1e-6,
      );
      expectAllClose(
        found.noises.subarray(0, found.count),
        kept.map((i) => plain[i]!.noise),
        1e-6,
      );
    });
  }

  it("finds near given places just what it finds there in the whole image", () => {
    const { subtracted } = subtractBackground(simulateStarField({ width: 400, stars: 300 }).exposure);
    const [task, radius] = [new DetectSourcesTask(), 40];
    const places = [
      { x: 3, y: 390 },
      { x: 200, y: 150 },
    ];
    const whole = task.run(subtracted).detections;
    const near = whole.filter((source) =>
      places.some(({ x, y }) => Math.hypot(source.x - x, source.y - y) <= radius),
    );

    expect(near.length).to.be.within(5, whole.length / 5);
    expect(task.run(subtracted, undefined, { places, radius }).detections).to.eql(near);
  });
});

describe("the kernels that split footprints", () => {
  const [width, height] = [37, 29];
  const random = new RandomStream("basins");
  const image = new Image(
    width,
    height,
    Float32Array.from(range(width * height), () => random.uniform(-0.4, 1)),
  );
  const indices = range(width * height).filter((i) => image.pixels[i]! > 0);
  const around = (i: number) =>
    indices.filter(
      (j) =>
        Math.abs((j % width) - (i % width)) <= 1 &&
        Math.abs(Math.floor(j / width) - Math.floor(i / width)) <= 1,
    );
  const summitOf = (i: number): number => {
    const highest = around(i).reduce((best, j) => (image.pixels[j]! > image.pixels[best]! ? j : best));
    return highest === i ? i : summitOf(highest);
  };
  const summits = indices.filter((i) => summitOf(i) === i);
  const basinOf = new Map(indices.map((i) => [i, summits.indexOf(summitOf(i))]));
  const split = () => {
    const footprints = new Footprints(image, takeForGood);
    const values = Float32Array.from(indices, (i) => image.pixels[i]!);
    footprints.append({ indices: Int32Array.from(indices), values, noises: values }, indices.length);
    return new Basins(footprints);
  };

  it("find the summits of steepest ascent", () => {
    expect(split().summits.map((pixel) => indices[pixel])).to.eql(summits);
  });

  it("find the highest pass between each two basins", () => {
    const passes = new Map<string, number>();
    for (const i of indices) {
      for (const j of around(i).filter((other) => basinOf.get(other)! > basinOf.get(i)!)) {
        const pair = `${basinOf.get(i)} ${basinOf.get(j)}`;
        passes.set(pair, Math.max(passes.get(pair) ?? 0, Math.min(image.pixels[i]!, image.pixels[j]!)));
      }
    }
    expect(
      new Map(
        split()
          .saddles()
          .map(({ first, second, level }) => [`${first} ${second}`, level]),
      ),
    ).to.eql(passes);
  });

  it("count and locate the pixels above each basin's level", () => {
    const levels = summits.map((i) => image.pixels[i]! / 2);
    const plain = levels.flatMap((level, basin) => {
      const core = indices.filter((i) => basinOf.get(i) === basin && image.pixels[i]! >= level);
      return [
        level,
        core.length,
        total(core.map((i) => i % width)),
        total(core.map((i) => Math.floor(i / width))),
      ];
    });
    expect([...split().cores(levels).subarray(0, plain.length)]).to.eql(plain);
  });
});
