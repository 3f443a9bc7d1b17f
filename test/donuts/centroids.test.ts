import { expect } from "chai";
import { InputError } from "skytask";
import { donutRadius } from "skytask/donuts";
import { Exposure, Image, Stamp } from "skytask/image";
import { RandomStream } from "skytask/numerics";
import { TemplateMatcher } from "skytask/photometry";
import { PeakSearch } from "../../packages/donuts/src/peak-search.js";
import {
  areaOf,
  CAMERAS,
  catalogOf,
  cut,
  levelFor,
  makeTask,
  RINGS,
  show,
  simulate,
  SKY,
} from "./support.js";

/** The sum of the image under the template, with the template's centre on (x, y). */
function directScore(image: Image, template: Image, x: number, y: number) {
  const [left, bottom] = [x - (template.width >> 1), y - (template.height >> 1)];
  let sum = 0;
  for (let row = Math.max(-bottom, 0); row < Math.min(template.height, image.height - bottom); row++) {
    for (let column = Math.max(-left, 0); column < Math.min(template.width, image.width - left); column++) {
      sum +=
        template.pixels[row * template.width + column]! *
        image.pixels[(bottom + row) * image.width + left + column]!;
    }
  }
  return sum;
}

function directPeak(image: Image, template: Image, [low, high]: readonly [number, number]) {
  let best = { x: NaN, y: NaN, height: -Infinity };
  for (let y = low; y <= high; y++) {
    for (let x = low; x <= high; x++) {
      const height = directScore(image, template, x, y);
      if (height > best.height) best = { x, y, height };
    }
  }
  return best;
}

const withoutSky = ({ image }: Exposure) =>
  new Image(
    image.width,
    image.height,
    image.pixels.map((value) => value - SKY),
  );

describe("donut cameras", () => {
  const { task } = makeTask();

  for (const camera of CAMERAS) {
    it(`draws the annulus of ${camera}, named in any letter case`, () => {
      const optics = task.getCamera(camera.toLowerCase());
      expect(donutRadius(optics)).to.be.closeTo(RINGS[camera].outer, 0.02);
      const template = task.template.run(optics);
      expect(template.pixels.filter((value) => value === 1).length / areaOf(camera)).to.be.closeTo(1, 0.005);
    });
  }

  it("lists the known cameras and the missing optics for an unknown one", () => {
    expect(() => task.getCamera("HSC")).to.throw(
      InputError,
      /"HSC" is unknown.*LSSTCam, LSSTComCam, LSSTComCamSim, LATISS/,
    );
    expect(() => makeTask({ telescope: { diameter: 8 } }).task.getCamera()).to.throw(
      /no INSTRUME.*setting telescope.obscuration/,
    );
  });

  it("lets config choose the camera, and change one of its numbers", () => {
    const camera = makeTask({ camera: "lsstcam", telescope: { defocus: 3 } }).task.getCamera("LATISS");
    expect(donutRadius(camera)).to.be.closeTo(2 * RINGS.LSSTCam.outer, 0.05);
  });

  it("names the units when the optics give an absurd donut", () => {
    const { task } = makeTask({ telescope: { pixelSize: 1e-5 } });
    expect(() => task.template.run(task.getCamera("LATISS"))).to.throw(
      InputError,
      /pixelSize in micrometres/,
    );
  });

  it("enlarges the default stamp for LATISS, and refuses a size that is set too small", () => {
    const [lsst, latiss] = CAMERAS.map((camera) => task.template.run(task.getCamera(camera)));
    expect([task.getStampSize(lsst!), task.getStampSize(latiss!)]).to.deep.equal([160, 234]);
    expect(() => makeTask({ donutStampSize: 160 }).task.getStampSize(latiss!)).to.throw(
      /is 160, but the donuts are 195/,
    );
  });
});

describe("recentroiding donuts", () => {
  it("moves a centre away from a boundary, on its own side", () => {
    const { task } = makeTask();
    expect(task.shiftCenters([100, 120, 500, -3, 0], 0, 120)).to.deep.equal([120, 120, 500, -120, 120]);
    expect([3990, 4000, 4010].map((center) => task.shiftCenter(center, 4000, 85))).to.deep.equal([
      3915, 3915, 4085,
    ]);
  });

  it("finds the peak of the whole direct correlation for any small template, with or without the FFT", () => {
    const random = new RandomStream(5);
    const whole = (low: number, high: number) => Math.floor(random.uniform(low, high));
    const draw = (width: number, height: number, value: () => number) =>
      new Image(width, height, Float64Array.from({ length: width * height }, value));
    let searched = 0;
    for (let trial = 0; trial < 40; trial++) {
      const template = draw(whole(4, 12), whole(4, 12), () => Number(random.uniform() < 0.8));
      const image = draw(60, 60, () => random.normal());
      const box = { x0: whole(-3, 56), y0: whole(-3, 56), width: template.width, height: template.height };
      image.addStamp(new Stamp(box, template.pixels), trial);
      const direct = directPeak(image, template, [-8, 68]);
      const search = new PeakSearch(template);
      const match = search.match(image)!;
      expect([match.x, match.y]).to.deep.equal([direct.x, direct.y]);
      expect(match.height).to.be.closeTo(direct.height, 1e-9);
      if (search.search(image)) searched++;
    }
    expect(searched).to.be.at.least(20);
  });

  it("finds the exact peak beside a hot pixel, which coarsens the rough scores, by either way", () => {
    const random = new RandomStream(6);
    const template = new Image(15, 15, new Float64Array(225).fill(1));
    const search = new PeakSearch(template);
    const ways = new Set<boolean>();
    for (const hot of [1e2, 1e4, 1e6, -1e2, -1e4, -1e6]) {
      const image = new Image(
        40,
        40,
        Float64Array.from({ length: 1600 }, () => random.normal()),
      );
      image.set(20, 17, hot);
      const [match, direct] = [search.match(image)!, directPeak(image, template, [-8, 48])];
      expect([match.x, match.y]).to.deep.equal([direct.x, direct.y]);
      ways.add(search.search(image) === undefined);
    }
    expect(ways.size).to.equal(2);
  });

  for (const camera of CAMERAS) {
    const { task } = makeTask();
    const template = task.template.run(task.getCamera(camera));

    it(`gets the direct correlation's peak from the FFT and from the search, for ${camera}`, () => {
      const side = task.getStampSize(template) + 10;
      const middle = side / 2;
      for (const sn of [15, 300]) {
        const donuts = [{ x: middle + 3.3, y: middle - 4.2, level: levelFor(sn, camera) }];
        const image = withoutSky(simulate({ camera, width: side, height: side, donuts }));
        const direct = directPeak(image, template, [middle - 12, middle + 12]);
        const byFft = new TemplateMatcher(template).match(image, {
          x0: 0,
          y0: 0,
          width: side,
          height: side,
        })!;
        const found = task.calculateFinalCentroid(new Exposure({ image }), template, middle, middle);
        expect([byFft.x, byFft.y, found.x, found.y]).to.deep.equal([direct.x, direct.y, direct.x, direct.y]);
        expect(byFft.height / direct.height).to.be.closeTo(1, 1e-12);
        expect(found.peakHeight / direct.height).to.be.closeTo(1, 1e-12);
        expect(Math.hypot(found.xFine - byFft.fine.x, found.yFine - byFft.fine.y)).to.be.below(1e-9);
      }
    });

    it(`places the donuts of ${camera} within 0.2 pixel at S/N over 100`, () => {
      const random = new RandomStream(camera);
      const errors = Array.from({ length: 30 }, (_, seed) => {
        const sn = 105 * 10 ** (seed / 29);
        const truth = {
          x: 150 + random.uniform(-8, 8),
          y: 150 + random.uniform(-8, 8),
          level: levelFor(sn, camera),
        };
        const [row] = cut(simulate({ camera, donuts: [truth], seed }), catalogOf([{ x: 150, y: 150 }])).rows;
        expect(row!.sn).to.be.above(100);
        return [row!.x_fine - truth.x, row!.y_fine - truth.y];
      }).flat();
      show(
        "worst",
        Math.max(...errors.map(Math.abs)),
        "rms",
        Math.hypot(...errors) / Math.sqrt(errors.length),
      );
      expect(Math.max(...errors.map(Math.abs))).to.be.below(0.2);
    });

    it(`keeps the RMS error of ${camera} under 0.2 pixel when seeing blurs the rim`, () => {
      const random = new RandomStream(camera, "blur");
      const errors = Array.from({ length: 20 }, (_, seed) => {
        const truth = {
          x: 150 + random.uniform(-8, 8),
          y: 150 + random.uniform(-8, 8),
          level: levelFor(150, camera),
        };
        const [row] = cut(
          simulate({ camera, donuts: [truth], seed, blur: 1.5 }),
          catalogOf([{ x: 150, y: 150 }]),
        ).rows;
        return [row!.x_fine - truth.x, row!.y_fine - truth.y];
      }).flat();
      show("rms", Math.hypot(...errors) / Math.sqrt(errors.length));
      expect(Math.hypot(...errors) / Math.sqrt(errors.length)).to.be.below(0.2);
    });

    it(`accepts a shift that the donuts of ${camera} share, and leaves a lone outlier where it was`, () => {
      const listed = [150, 450, 750, 1050].map((x) => ({ x, y: 150 }));
      const donuts = listed.map(({ x, y }, i) =>
        i === 2 ? { x: x - 6, y: y - 4 } : { x: x + 17, y: y + 15 },
      );
      const { rows, warnings, task } = cut(
        simulate({ camera, width: 1250, height: 320, donuts }),
        catalogOf(listed),
      );
      expect(rows.map(({ x, y, recenter_flag }) => [x, y, recenter_flag])).to.deep.equal([
        [167, 165, 0],
        [467, 165, 0],
        [750, 150, 1],
        [1067, 165, 0],
      ]);
      expect(rows[2]!.x_corner).to.equal(750 - task.getStampSize(template) / 2);
      expect([task.metadata.get("medianXShift"), task.metadata.get("medianYShift")]).to.deep.equal([17, 15]);
      expect(warnings).to.have.length(1);
      expect(warnings[0]).to.match(/^RecenteringWarning: Donut 3 .*\(-6, -4\)/);
    });
  }

  it("measures a shift's length after taking out the median", () => {
    const { task } = makeTask();
    expect(task.filterBadRecentering([50, 50, 50, 65, 62, NaN], [-9, -9, -9, 6, 7, -9])).to.deep.equal([
      3, 5,
    ]);
    expect(task.filterBadRecentering([], [])).to.deep.equal([]);
  });

  it("is not drawn to masked pixels", () => {
    const exposure = simulate({ donuts: [{ x: 150, y: 150 }] });
    exposure.image.set(225, 150, 1e9);
    exposure.mask.set(225, 150, "BAD");
    expect(cut(exposure, catalogOf([{ x: 153, y: 148 }])).rows[0]).to.include({ x: 150, y: 150 });
  });
});
