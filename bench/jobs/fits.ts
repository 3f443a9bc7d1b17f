import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { Image } from "skytask/image";
import { readExposure, writeFits } from "skytask/io";
import { RandomStream } from "skytask/numerics";
import {
  checkAgreement,
  median,
  medianSeconds,
  requirePython,
  runPeer,
  scratchFolder,
  type BenchRow,
} from "../harness.js";

const SIDE = 4096;
const STARS = 10_000;
const REPEATS = 7;
/** Every so many pixels are compared with the peer's. A prime, so that they lie in all columns. */
const STRIDE = 1009;

/** A noisy sky with Gaussian stars, since noise sets how many bits Rice coding spends on a pixel. */
function makeFrame(): Image {
  const random = new RandomStream(11);
  const pixels = new Float32Array(SIDE * SIDE).map(() => 1000 + 10 * random.normal());
  for (let star = 0; star < STARS; star++) {
    const [x, y] = [0, 0].map(() => 8 + Math.floor(random.uniform() * (SIDE - 16))) as [number, number];
    const peak = 50 * 1000 ** random.uniform();
    for (let dy = -8; dy <= 8; dy++)
      for (let dx = -8; dx <= 8; dx++)
        pixels[(y + dy) * SIDE + x + dx]! += peak * Math.exp(-(dx * dx + dy * dy) / 8);
  }
  return new Image(SIDE, SIDE, pixels);
}

async function readingPlain(path: string, frame: Image): Promise<BenchRow> {
  const { pixels } = (await readExposure(path)).image;
  checkAgreement(
    frame.pixels.every((value, index) => pixels[index] === value),
    "the frame did not read back",
  );
  // Page faults dominate both sides and vary with the state of the heap, so the two take turns.
  const [ours, theirs]: [number[], number[]] = [[], []];
  for (let repeat = 0; repeat < 3 * REPEATS; repeat++) {
    ours.push(await medianSeconds(() => readExposure(path), 1));
    theirs.push(await medianSeconds(() => readFile(path), 1));
  }
  return {
    job: "Read a 4096² frame",
    ours: median(ours),
    peer: "fs.readFile",
    theirs: median(theirs),
    unit: "s",
    limit: 1.3,
  };
}

async function readingRice(plain: string): Promise<BenchRow> {
  const path = `${plain}.fz`;
  const peer = runPeer("rice.py", [plain, path, String(STRIDE)]) as { seconds: number; sample: number[] };
  const { pixels } = (await readExposure(path)).image;
  checkAgreement(
    peer.sample.every((value, index) => pixels[index * STRIDE] === value),
    "Rice-compressed pixels",
  );
  const ours = await medianSeconds(() => readExposure(path), REPEATS);
  return { job: "Read it Rice-compressed", ours, peer: "astropy", theirs: peer.seconds, unit: "s", limit: 1 };
}

export async function run(): Promise<BenchRow[]> {
  requirePython("astropy");
  const [frame, path] = [makeFrame(), join(scratchFolder(), "frame.fits")];
  await writeFits(path, [{ data: frame }]);
  return [await readingPlain(path, frame), await readingRice(path)];
}
