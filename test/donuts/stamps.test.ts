import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { expect } from "chai";
import { DonutFlag, readDonutStamps, writeDonutStamps } from "skytask/donuts";
import { Exposure, Header, Image, Table, Wcs } from "skytask/image";
import { FileFormatError, readFits, readTable, writeExposure } from "skytask/io";
import { meanAndStd } from "skytask/numerics";
import { histogramEntropy } from "../../packages/donuts/src/stamps/statistics.js";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { areaOf, CAMERAS, catalogOf, cut, levelFor, makeTask, show, simulate } from "./support.js";

const CENTRE = { x: 150, y: 150 };
const wcs = Wcs.tan({ center: { ra: 30, dec: -20 }, pixel: CENTRE, scaleArcsec: 0.2, rotation: 25 });
const tableFrom = (text: string) => readTable({ bytes: Buffer.from(text), name: "donuts.csv" });

describe("donut signal and noise", () => {
  for (const camera of CAMERAS) {
    it(`states the S/N that repeated noise shows, for ${camera}`, () => {
      const donuts = [{ x: 200, y: 200, level: levelFor(400, camera) }];
      const rows = Array.from(
        { length: 100 },
        (_, seed) =>
          cut(simulate({ camera, width: 400, height: 400, donuts, seed }), catalogOf(donuts)).rows[0]!,
      );
      const { mean, std } = meanAndStd(rows.map((row) => row.signal_sum));
      const ratio = meanAndStd(rows.map((row) => row.sn)).mean / (mean / std);
      show("stated over observed S/N", ratio);
      // 100 trials know the scatter to 7%.
      expect(ratio).to.be.closeTo(1, 0.2);
      expect(mean / (donuts[0]!.level * areaOf(camera))).to.be.closeTo(1, 0.015);
    });
  }

  it("keeps a donut too faint for clipping out of the sky", () => {
    const donuts = [{ ...CENTRE, level: 20 }];
    expect(
      cut(simulate({ donuts }), catalogOf(donuts)).rows[0]!.signal_sum / (20 * areaOf("LSSTCam")),
    ).to.be.closeTo(1, 0.04);
  });

  it("takes the noise from the background without a variance plane, and warns once", () => {
    const donuts = [CENTRE, { x: 450, y: 150 }];
    const { rows, warnings, stamps } = cut(
      simulate({ width: 600, donuts }).with({ variance: undefined }),
      catalogOf(donuts),
    );
    expect(rows[0]!.sn / ((200 * Math.sqrt(areaOf("LSSTCam"))) / 20)).to.be.closeTo(1, 0.03);
    expect(stamps.stamps[0]!.variance!.get(0, 0)).to.be.closeTo(400, 20);
    expect(warnings.map((text) => text.split(":")[0])).to.deep.equal(["NoVarianceWarning"]);
  });

  it("gives NaN and a flag where there is no noise", () => {
    const blank = new Exposure({ image: new Image(300, 300), header: new Header({ INSTRUME: "LSSTCam" }) });
    const { rows, warnings } = cut(blank, catalogOf([CENTRE]));
    expect(rows[0]!.sn).to.be.NaN;
    expect(rows[0]).to.include({
      flags: DonutFlag.NO_SN,
      recenter_flag: 1,
      entropy: 0,
      effective: false,
      ...CENTRE,
    });
    expect(warnings[0]).to.include("no light");
  });

  it("dilates in four directions, and less where that would reach the edge", () => {
    const { task } = makeTask();
    const measure = (x: number) => {
      const stamp = new Exposure({
        image: Image.filled({ width: 21, height: 21 }, 3),
        variance: Image.filled({ width: 21, height: 21 }, 4),
      });
      stamp.mask.set(x, 10, "DONUT");
      return task.calculateSN(stamp);
    };
    // A diamond of radius r holds 2r² + 2r + 1 pixels.
    expect(measure(2)).to.include({ dilation: 1, backgroundPixelCount: 441 - 5 });
    expect(measure(10)).to.include({ dilation: 3, backgroundPixelCount: 441 - 25, sn: 1.5, signalSum: 3 });
  });

  it("leaves blended, saturated and cosmic-ray pixels out of the signal", async () => {
    const exposure = simulate({ width: 400, donuts: [CENTRE, { x: 250, y: 150, level: 100 }] }).with({
      saturation: 5000,
    });
    exposure.image.set(95, 150, 6000);
    exposure.mask.set(96, 150, "CR");
    const alone = cut(exposure, catalogOf([CENTRE])).rows[0]!;
    expect(alone).to.include({ n_px_mask: 8716 - 2, flags: DonutFlag.BAD_PIXEL, frac_bad_pix: 1 / 160 ** 2 });
    // The listed positions share an error of (2, 1).
    const listed = cut(
      exposure,
      await tableFrom('x,y,blend_centroid_x,blend_centroid_y\n152,151,"[252, 900]","[151, 900]"\n'),
    ).rows[0]!;
    expect(listed.flags).to.equal(DonutFlag.BAD_PIXEL | DonutFlag.BLENDED);
    expect(listed.signal_sum / listed.n_px_mask).to.be.closeTo(200, 3);
    expect(listed.background_stdev).to.be.closeTo(20, 1);
    expect(cut(exposure, catalogOf([CENTRE, { x: 250, y: 150 }])).rows[0]!.n_px_mask).to.equal(
      listed.n_px_mask,
    );
  });

  it("takes the entropy of the squared histogram", () => {
    expect(histogramEntropy([0, 0, 1, NaN])).to.be.closeTo(-0.8 * Math.log(0.8) - 0.2 * Math.log(0.2), 1e-12);
    expect(histogramEntropy(Array.from({ length: 256 }, (_, i) => i))).to.be.closeTo(Math.log(256), 1e-12);
    const isEffective = (level: number) =>
      cut(simulate({ donuts: [{ ...CENTRE, level }] }), catalogOf([CENTRE])).rows[0]!.effective;
    expect([isEffective(2000), isEffective(0)]).to.deep.equal([true, false]);
  });
});

describe("cutting donut stamps", () => {
  for (const camera of CAMERAS) {
    it(`gives full stamps inside the image at every edge and corner, for ${camera}`, () => {
      const donuts = [3, 300, 596].flatMap((x) => [0, 290, 579].map((y) => ({ x, y })));
      const exposure = simulate({ camera, width: 600, height: 580, donuts });
      const { stamps } = cut(exposure, catalogOf(donuts));
      const size = camera === "LATISS" ? 234 : 160;
      expect(stamps).to.have.length(9);
      stamps.stamps.forEach(({ width, height, variance, measurements: row }, i) => {
        expect([width, height]).to.deep.equal([size, size]);
        expect(row.x_corner).to.be.within(0, 600 - size);
        expect(row.y_corner).to.be.within(0, 580 - size);
        expect(variance!.pixels).to.deep.equal(
          exposure.variance!.cutout({ x0: row.x_corner, y0: row.y_corner, width, height }).pixels,
        );
        expect(Math.hypot(row.x - donuts[i]!.x, row.y - donuts[i]!.y)).to.be.at.most(1);
        expect(row.flags).to.equal(i === 4 ? 0 : DonutFlag.EDGE);
      });
    });
  }

  it("leaves out positions that are off the image or missing, with a warning", () => {
    const { rows, warnings } = cut(
      simulate({ donuts: [CENTRE] }),
      catalogOf([{ x: -500, y: 20 }, CENTRE, { x: NaN, y: 3 }]),
    );
    expect(rows.map((row) => row.donut_id)).to.deep.equal([2]);
    expect(warnings).to.deep.equal([
      "OffImageDonutWarning: Left out 2 donuts with no position on the extra-focal image: 1, 3.",
    ]);
  });

  it("works around NaN pixels, even if they are all there is", () => {
    const exposure = simulate({ donuts: [CENTRE] });
    for (let y = 0; y < 300; y++) exposure.image.set(100, y, NaN);
    const [row] = cut(exposure, catalogOf([{ x: 146, y: 153 }])).rows;
    expect(row).to.include({ ...CENTRE, flags: DonutFlag.BAD_PIXEL, frac_bad_pix: 1 / 160 });
    expect(row!.signal_sum / row!.n_px_mask).to.be.closeTo(200, 3);
    exposure.image.pixels.fill(NaN);
    expect(cut(exposure, catalogOf([CENTRE])).rows[0]).to.deep.include({
      recenter_flag: 1,
      signal_sum: NaN,
      frac_bad_pix: 1,
    });
    expect(cut(exposure).rows).to.be.empty;
  });

  it("gives no stamps for an empty catalogue", () => {
    const { stamps, warnings } = cut(simulate({ donuts: [CENTRE] }), new Table());
    expect([stamps.length, stamps.table.length]).to.deep.equal([0, 0]);
    expect(warnings[0]).to.match(/^NoDonutsWarning/);
  });

  it("does not change its input", () => {
    const exposure = simulate({ donuts: [CENTRE] });
    const before = exposure.image.clone();
    cut(exposure);
    expect(exposure.image).to.deep.equal(before);
    expect(exposure.mask.allocatedPixels).to.equal(undefined);
  });

  it("takes sky positions, but prefers pixels", () => {
    const exposure = simulate({ donuts: [{ x: 153, y: 148 }] }).with({ wcs });
    const [row] = cut(exposure, new Table({ ra: [30], dec: [-20] })).rows;
    const sky = wcs.pixelToSky({ x: 153, y: 148 });
    expect(row).to.include({ x: 153, y: 148 });
    expect(3600 * Math.hypot(row!.ra - sky.ra, row!.dec - sky.dec)).to.be.below(0.04);
    expect(cut(exposure, new Table({ ra: [31], dec: [-20], x: [150], y: [150] })).rows[0]).to.include({
      x: 153,
    });
  });

  it("keeps the rows of its own detector, and says so if there are none", async () => {
    const catalog = await tableFrom("donut_id,x,y,detector\nA,150,150,R22_S10\nB,151,150,r22_s11\n");
    const on = (slot: string) =>
      cut(simulate({ donuts: [CENTRE], cards: { RAFTBAY: "R22", CCDSLOT: slot } }), catalog);
    expect(on("S11").rows.map((row) => row.donut_id)).to.deep.equal(["B"]);
    expect(on("S00").warnings[0]).to.include("detector column never says R22_S00");
  });

  it("does not guess what a comma between blend positions means", () => {
    const catalog = new Table({ x: [150], y: [150], blend_x: ["250,5"], blend_y: ["150,5"] });
    expect(() => cut(simulate({ donuts: [] }), catalog)).to.throw(/row 1, column "blend_x".*decimal comma/);
  });

  it("names the columns that a catalogue lacks, and an image that is too small", () => {
    expect(() => cut(simulate({ donuts: [] }), new Table({ a: [1] }))).to.throw(/needs columns.*"x" and "y"/);
    expect(() => cut(simulate({ width: 100, donuts: [] }), catalogOf([{ x: 5, y: 5 }]))).to.throw(
      /100 × 300 image is too small/,
    );
  });
});

describe("files of donut stamps", () => {
  const donuts = [CENTRE, { x: 330, y: 140 }];
  const write = async (
    catalog = catalogOf(donuts).withColumns({ donut_id: BigInt64Array.of(7n, 2n ** 53n + 1n) }),
  ) => {
    const { stamps } = cut(
      simulate({ width: 450, donuts, cards: { CHIPID: "R22_S11" } }).with({ wcs }),
      catalog,
    );
    const path = join(temporaryFolder(), "stamps.fits");
    await writeDonutStamps(path, stamps);
    return { stamps, path };
  };

  it("read back equal", async () => {
    const { stamps, path } = await write();
    const names = (await readFits(path)).slice(1).map(({ name, version }) => `${name},${version}`);
    expect(names).to.deep.equal([
      "IMAGE,1",
      "MASK,1",
      "VARIANCE,1",
      "IMAGE,2",
      "MASK,2",
      "VARIANCE,2",
      "DONUTS,1",
    ]);
    const read = await readDonutStamps(path);
    expect(read).to.deep.equal(stamps);
    expect(read.stamps[1]!.measurements.donut_id).to.equal(9007199254740993n);
    const { x_corner, y_corner } = read.stamps[1]!.measurements;
    expect(read.stamps[1]!.wcs!.pixelToSky({ x: 0, y: 0 }).ra).to.be.closeTo(
      wcs.pixelToSky({ x: x_corner, y: y_corner }).ra,
      1e-10,
    );
  });

  it("may be empty", async () => {
    const { stamps, path } = await write(new Table());
    expect(await readDonutStamps(path)).to.deep.equal(stamps);
  });

  it("pass fitsverify", async function () {
    const { error, stdout } = spawnSync(
      "fitsverify",
      ["-q", (await write()).path, (await write(new Table())).path],
      { encoding: "utf8" },
    );
    if (error) this.skip();
    expect(stdout.match(/verification OK/g)).to.have.length(2);
  });

  it("are told from other FITS files", async () => {
    const path = join(temporaryFolder(), "image.fits");
    await writeExposure(path, simulate({ donuts: [] }));
    expect(await rejectionOf(readDonutStamps(path))).to.be.instanceOf(FileFormatError);
  });
});
