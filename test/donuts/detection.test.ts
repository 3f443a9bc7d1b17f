import { expect } from "chai";
import { DonutFlag } from "skytask/donuts";
import { GaussianPsf } from "skytask/image";
import { CAMERAS, cut, levelFor, makeTask, simulate } from "./support.js";

const positionsOf = (rows: readonly { x: number; y: number }[]) => rows.map(({ x, y }) => [x, y]);

describe("finding donuts", () => {
  for (const camera of CAMERAS) {
    it(`finds bright, faint and cut-off donuts of ${camera}, and nothing else`, () => {
      const donuts = [
        { x: 4, y: 6, level: 300 },
        { x: 400, y: 150, level: levelFor(3000, camera) },
        { x: 750, y: 300, level: levelFor(40, camera) },
        { x: 300, y: 590, level: 100 },
      ];
      const { rows } = cut(simulate({ camera, width: 1000, height: 600, donuts, blur: 2.5 }));
      expect(rows).to.have.length(4);
      rows.forEach((row, i) => {
        expect(Math.hypot(row.x - donuts[i]!.x, row.y - donuts[i]!.y)).to.be.below(3);
        expect(row.flags & DonutFlag.BLENDED).to.equal(0);
      });
    });

    it(`keeps the brighter of a blended pair of ${camera}`, () => {
      for (const [gap, level] of [
        [100, 40],
        [60, 300],
        [120, 380],
      ] as const) {
        const donuts = [
          { x: 200, y: 200, level },
          { x: 200 + gap, y: 210, level: 400 },
        ];
        const { rows } = cut(simulate({ camera, width: 600, height: 400, donuts, blur: 1 }));
        expect(rows).to.have.length(1);
        expect(Math.hypot(rows[0]!.x - 200 - gap, rows[0]!.y - 210)).to.be.at.most(1);
        expect(rows[0]!.flags).to.equal(DonutFlag.BLENDED);
        expect(rows[0]!.signal_sum / rows[0]!.n_px_mask / 400).to.be.closeTo(1, 0.05);
      }
    });
  }

  it("takes no star, hot pixel, bad column or trail for a donut", () => {
    const exposure = simulate({ width: 800, height: 600, donuts: [{ x: 600, y: 450, level: 50 }] });
    const { image } = exposure;
    image.addStamp(new GaussianPsf({ fwhm: 6 }).computeImage({ x: 200, y: 150 }), 1e7);
    image.set(500, 100, 1e8);
    for (let i = 0; i < 600; i++) image.set(350, i, 60000);
    for (let i = 0; i < 300; i++) image.set(i, 300 + i, 20000);
    expect(positionsOf(cut(exposure).rows)).to.deep.equal([[600, 450]]);
  });

  it("warns when there is only sky", () => {
    const { rows, warnings } = cut(simulate({ width: 800, height: 600, donuts: [] }));
    expect(rows).to.be.empty;
    expect(warnings[0]).to.match(/^NoDonutsWarning/);
  });

  it("gives a star one id on both sides of focus, though the pointing moved", () => {
    const stars = [
      { x: 110, y: 120 },
      { x: 400, y: 200 },
      { x: 650, y: 300 },
    ];
    const frame = (FOCUSZ: number, donuts: typeof stars) =>
      simulate({ width: 900, height: 500, donuts, cards: { FOCUSZ } });
    const moved = [{ x: 100, y: 400 }, ...stars.slice(1).map(({ x, y }) => ({ x: x + 90, y: y - 70 }))];
    const { donutTable } = makeTask().task.run([frame(-1.5, moved), frame(1.5, stars)]);
    expect(donutTable.rows().map((row) => [row.defocal_type, row.donut_id, row.x])).to.deep.equal([
      ["extra", 1, 400],
      ["extra", 2, 650],
      ["extra", 3, 110],
      ["intra", 1, 490],
      ["intra", 2, 740],
      ["intra", 4, 100],
    ]);
  });
});
