import { join } from "node:path";
import { CutOutDonutsScienceSensorTask } from "skytask/donuts";
import { Exposure, forEachOverlap, Image, Table } from "skytask/image";
import { writeFits } from "skytask/io";
import { RandomStream } from "skytask/numerics";
import { checkAgreement, median, requirePython, runPeer, scratchFolder, type BenchRow } from "../harness.js";

const [COLUMNS, ROWS, SPACING] = [20, 10, 180];
/** A stamp of 160 pixels with its padding. */
const BOX_SIDE = 170;
/** The square root of an LSSTCam donut's area, in pixels. */
const ROOT_AREA = 93;

/** Donuts on a grid in unit noise, each up to 8 pixels from its starting position. */
function simulate(lowestSn: number, highestSn: number): { image: Image; x: number[]; y: number[] } {
  const random = new RandomStream("donuts");
  const image = new Image(COLUMNS * SPACING, ROWS * SPACING);
  for (let i = 0; i < image.pixels.length; i++) image.pixels[i] = random.normal();
  const x = Array.from({ length: COLUMNS * ROWS }, (_, i) => ((i % COLUMNS) + 0.5) * SPACING);
  const y = x.map((_, i) => (Math.floor(i / COLUMNS) + 0.5) * SPACING);
  x.forEach((_, i) => {
    const level = (lowestSn * (highestSn / lowestSn) ** random.uniform()) / ROOT_AREA;
    const centre = { x: x[i]! + random.uniform(-8, 8), y: y[i]! + random.uniform(-8, 8) };
    forEachOverlap(image, { shape: "annulus", ...centre, inner: 40.7, outer: 66.5 }, (column, row, weight) =>
      image.set(column, row, image.get(column, row) + level * weight),
    );
  });
  return { image, x, y };
}

async function compare(lowestSn: number, highestSn: number): Promise<BenchRow> {
  const { image, x, y } = simulate(lowestSn, highestSn);
  const task = new CutOutDonutsScienceSensorTask();
  const template = task.template.run(task.getCamera("LSSTCam"));
  const path = join(scratchFolder(), "donuts.fits");
  await writeFits(path, [
    {},
    { name: "IMAGE", data: image },
    { name: "TEMPLATE", data: template },
    { name: "STARTS", data: new Table({ x, y }) },
  ]);
  const peer = runPeer("donuts.py", [path, String(BOX_SIDE)]) as {
    seconds: number;
    centres: [number, number][];
  };

  const times = Array.from({ length: 5 }, () => {
    const start = process.cpuUsage();
    const found = task.calculateFinalCentroids(new Exposure({ image }), template, x, y);
    const { user, system } = process.cpuUsage(start);
    checkAgreement(
      peer.centres.every(([column, row], i) => found.x[i] === column && found.y[i] === row),
      "the donuts' centres",
    );
    return (user + system) / 1000;
  });
  const job = `Recentroid 200 donuts of S/N ${lowestSn} to ${highestSn} (CPU)`;
  return {
    job,
    ours: median(times),
    peer: "scipy.signal.correlate",
    theirs: 1000 * peer.seconds,
    unit: "ms",
    limit: 1,
  };
}

/** Donuts that are too faint for wavefront sensing have less distinct peaks, so they have a row of their own. */
export async function run(): Promise<BenchRow[]> {
  requirePython("scipy", "astropy");
  return [await compare(50, 2000), await compare(10, 50)];
}
