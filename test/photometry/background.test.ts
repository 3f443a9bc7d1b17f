import { expect } from "chai";
import { Exposure, Image } from "#image";
import { RandomStream } from "#numerics";
import { simulateStarField, SubtractBackgroundTask } from "#photometry";
import { logger } from "./support.js";

const task = new SubtractBackgroundTask({ logger });
const random = new RandomStream("background");
const exposureOf = (valueAt: (x: number, y: number) => number) =>
  new Exposure({
    image: new Image(
      300,
      260,
      Float32Array.from({ length: 300 * 260 }, (_, i) => valueAt(i % 300, Math.floor(i / 300))),
    ),
  });

describe("SubtractBackgroundTask", () => {
  it("follows a slope into the corners, does not count it as noise, and leaves its input alone", () => {
    const exposure = exposureOf((x, y) => random.normal(1000 + 0.5 * x - 0.2 * y, 10));
    const before = exposure.image.clone();
    const { background, subtracted } = task.run(exposure);
    for (const [x, y] of [
      [0, 0],
      [299, 259],
      [150, 130],
    ] as const) {
      expect(background.levelAt({ x, y })).to.be.closeTo(1000 + 0.5 * x - 0.2 * y, 2);
      expect(subtracted.image.get(x, y)).to.be.closeTo(before.get(x, y) - background.levelAt({ x, y }), 1e-3);
    }
    expect(background.medianRms).to.be.closeTo(10, 0.3);
    expect(exposure.image).to.deep.equal(before);
  });

  it("is raised by less than a tenth of the noise by stars' wings", () => {
    const { background } = task.run(simulateStarField({ sky: 400 }).exposure);
    expect(background.medianLevel).to.be.closeTo(400, 2);
    expect(background.medianRms).to.be.closeTo(20, 1);
  });

  it("fills cells that are masked or NaN from their neighbours", () => {
    const exposure = exposureOf((x, y) =>
      x > 170 && y > 150 ? NaN : random.normal(x < 100 && y < 100 ? 9000 : 50, 2),
    );
    exposure.mask.setBox({ x0: 0, y0: 0, width: 100, height: 100 }, "BAD");
    const { background } = task.run(exposure);
    for (const at of [
      { x: 20, y: 20 },
      { x: 280, y: 240 },
    ])
      expect(background.levelAt(at)).to.be.closeTo(50, 0.3);
  });

  for (const mean of [0.05, 0.7, 3, 30]) {
    it(`gives the mean and noise of ${mean} photons a pixel`, () => {
      const { background } = task.run(exposureOf(() => random.poisson(mean)));
      expect(background.medianLevel).to.be.closeTo(mean, 0.04 * Math.sqrt(mean));
      expect(background.medianRms / Math.sqrt(mean)).to.be.closeTo(1, 0.04);
    });
  }

  it("subtracts a constant exactly", () => {
    expect(task.run(exposureOf(() => 0.1)).subtracted.image.pixels.every((value) => value === 0)).to.be.true;
  });
});
