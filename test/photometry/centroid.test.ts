import { expect } from "chai";
import { Exposure, Image } from "#image";
import { centerOfMass, RecentroidTask, simulateStarField, SourceFlag } from "#photometry";
import { logger } from "./support.js";

const star = { x: 20.3, y: 19.6, flux: 1e4 };
const { exposure } = simulateStarField({ width: 41, stars: [star], beta: 6, sky: 0, noise: false });
const start = { x: 21, y: 19 };

describe("RecentroidTask", () => {
  const tolerances = { windowed: 0.002, centerOfMass: 0.02, quadratic: 0.06, template: 0.03 };
  for (const [name, tolerance] of Object.entries(tolerances) as [keyof typeof tolerances, number][]) {
    const task = new RecentroidTask({ config: { algorithm: { name } }, logger });

    it(`${name} finds a star to ${tolerance} pixel`, () => {
      const { x, y, flags } = task.run(exposure, [start])[0]!;
      expect(Math.hypot(x - star.x, y - star.y)).to.be.below(tolerance);
      expect(flags).to.equal(0);
    });

    it(`${name} keeps and flags a position that is on blank sky or off the image`, () => {
      const positions = [start, { x: -30, y: 5 }];
      expect(task.run(new Exposure({ image: new Image(41, 41) }), positions)).to.deep.equal(
        positions.map((position) => ({ ...position, flags: SourceFlag.CENTROID_FAILED })),
      );
    });
  }

  it("a move beyond maxShift keeps the start, flagged", () => {
    const task = new RecentroidTask({ config: { maxShift: 0.5 }, logger });
    expect(task.run(exposure, [start])).to.deep.equal([{ ...start, flags: SourceFlag.CENTROID_FAILED }]);
  });

  it("a masked hot pixel does not pull the centre", () => {
    const spoilt = exposure.with({ image: exposure.image.clone(), mask: exposure.mask.clone() });
    spoilt.image.set(23, 20, 1e6);
    spoilt.mask.set(23, 20, "CR");
    expect(new RecentroidTask({ logger }).run(spoilt, [start])[0]!.x).to.be.closeTo(star.x, 0.02);
  });

  it("pixels of mixed sign cannot put the centre of mass outside the stamp", () => {
    const image = new Image(3, 3, Float32Array.of(0, 0, 0, -1, 0, 1.1, 0, 0, 0));
    expect(centerOfMass(image, { x0: 0, y0: 0, width: 3, height: 3 })).to.be.undefined;
  });
});
