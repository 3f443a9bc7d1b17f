import { expect } from "chai";
import fc from "fast-check";
import { InputError } from "#core";
import {
  meanAndStd,
  median,
  percentile,
  RandomStream,
  robustScatter,
  sigmaClip,
  sigmaClipHistogram,
} from "#numerics";

const normals = (count: number, mean: number, sigma: number) => {
  const random = new RandomStream("normals");
  return Array.from({ length: count }, () => random.normal(mean, sigma));
};

describe("statistics", () => {
  it("a percentile is the interpolated rank of the sorted values, ties included", () => {
    const samples = fc.array(fc.integer({ min: -9, max: 9 }), { minLength: 1, maxLength: 60 });
    const property = fc.property(samples, fc.integer({ min: 0, max: 100 }), (values, percent) => {
      const sorted = values.toSorted((a, b) => a - b);
      const rank = (percent / 100) * (values.length - 1);
      const [below, above] = [sorted[Math.floor(rank)]!, sorted[Math.ceil(rank)]!];
      expect(percentile(values, percent)).to.be.closeTo(below + (rank % 1) * (above - below), 1e-12);
    });
    fc.assert(property, { seed: 1, numRuns: 500 });
  });

  it("values that are not finite are left out, and the input keeps its order", () => {
    const values = Float64Array.of(9, NaN, 1, Infinity, 5);
    expect(median(values)).to.equal(5);
    expect(meanAndStd(values)).to.deep.equal({ count: 3, mean: 5, std: Math.sqrt(32 / 3) });
    expect([...values]).to.deep.equal([9, NaN, 1, Infinity, 5]);
  });

  it("no values give NaN", () => {
    expect([median([]), robustScatter([NaN]), sigmaClip([]).mean]).to.deep.equal([NaN, NaN, NaN]);
  });

  it("a large offset costs the standard deviation no digits", () => {
    expect(meanAndStd([1e9 + 1, 1e9 - 1]).std).to.equal(1);
  });

  it("the robust scatter of normal values is their sigma, whatever a few outliers are", () => {
    expect(robustScatter([...normals(20_000, 3, 2), 1e9, -1e12])).to.be.closeTo(2, 0.05);
  });

  it("a percentile beyond 100 and a sigma of 0 are refused", () => {
    expect(() => percentile([1], 101)).to.throw(InputError, "101");
    expect(() => sigmaClip([1], { sigma: 0 })).to.throw(InputError, "positive");
  });
});

describe("clipping", () => {
  const values = [...Array.from({ length: 40 }, (_, i) => (i % 2 ? 9 : 11)), 30, 1000];

  it("goes on until an outlier that a larger one hid is gone too", () => {
    expect(sigmaClip(values, { maxRounds: 1 }).count).to.equal(41);
    expect(sigmaClip(values)).to.include({ count: 40, mean: 10, median: 10, std: 1 });
  });

  it("keeps constant values", () => {
    expect(sigmaClip([4, 4, 4])).to.include({ count: 3, mean: 4, std: 0 });
  });

  it("gives the exact median of many survivors, however they are ordered or tied", () => {
    const shapes = [
      (i: number) => Math.tan(i),
      (i: number) => i ** 4,
      (i: number) => Math.round(Math.tan(i) / 3),
      (i: number) => i % 2,
    ];
    for (const shape of shapes) {
      for (const [length, center] of [
        [401, "median"],
        [5000, "median"],
        [5001, "mean"],
      ] as const) {
        const values = Array.from({ length }, (_, i) => shape(i));
        const { low, high, median: found } = sigmaClip(values, { center });
        const kept = values.filter((value) => value >= low && value <= high).sort((a, b) => a - b);
        expect(found).to.be.closeTo((kept[(kept.length - 1) >> 1]! + kept[kept.length >> 1]!) / 2, 1e-12);
      }
    }
  });

  it("a histogram gives the moments of its values, and a median between whole numbers", () => {
    const whole = normals(50_000, 20.3, 3).map(Math.round);
    const counts = new Uint32Array(64);
    for (const value of whole) counts[value]!++;
    const binned = sigmaClipHistogram({ start: -0.5, step: 1, counts }, { sigma: 4 });
    expect(binned.mean).to.be.closeTo(20.3, 0.05);
    expect(binned.median).to.be.closeTo(20.3, 0.05);
    expect(binned.std).to.be.closeTo(Math.sqrt(9 + 1 / 12), 0.04);
  });
});
