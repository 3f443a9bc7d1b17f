import { expect } from "chai";
import { countSpareCoresWith, createLogger } from "#core";
import { inParallel, Scratch } from "#kernels";
import { CalibrateImageTask, MeasureSourcesTask, simulateStarField } from "#photometry";
import { range } from "./support.js";

async function withSpareCores<T>(count: number, work: () => T | Promise<T>) {
  const undo = countSpareCoresWith(() => count);
  try {
    return await work();
  } finally {
    undo();
  }
}

/** Job k finds the k pixels that are bright. With `awaitHelper`, this thread does not get to the first. */
function countInParallel({ awaitHelper = false, failAt = -1, length = 64 }) {
  const counts: number[] = [];
  let first: Int32Array | undefined;
  inParallel({
    kernel: "listAtLeast",
    jobs: 40,
    arrays: (take) => ({ found: take(Int32Array, length), pixels: take(Float32Array, length) }),
    prepare: (job, { found, pixels }) => {
      if (job === 0) first = found.fill(-1);
      while (awaitHelper && job === 1 && Atomics.load(first!, 0) === -1) Atomics.wait(first!, 0, -1, 5);
      pixels.fill(0).fill(1, 0, job + 1);
      return [found.byteOffset, pixels.byteOffset, length, 0, 1, 0];
    },
    collect: (job, _, count) => {
      if (job === failAt) throw new RangeError("stop");
      counts.push(count - 1);
    },
  });
  return counts;
}

describe("a batch of kernel calls", () => {
  it("is shared with a helper thread, and collected in order", async () => {
    expect(await withSpareCores(1, () => countInParallel({ awaitHelper: true }))).to.eql(range(40));
  });

  it("reaches memory that was added after the helper started", async () => {
    await withSpareCores(1, () => countInParallel({ awaitHelper: true }));
    new Scratch(Uint8Array).reserve(2 ** 26);
    expect(await withSpareCores(1, () => countInParallel({ awaitHelper: true, length: 2 ** 20 }))).to.eql(
      range(40),
    );
  });

  it("is not disturbed by one that was abandoned", async () => {
    await withSpareCores(3, () => {
      for (const failAt of range(20)) {
        expect(() => countInParallel({ failAt })).to.throw("stop");
        expect(countInParallel({})).to.eql(range(40));
      }
    });
  });

  it("gives photometry the same bits on one thread and on four", async () => {
    const { exposure } = simulateStarField({ width: 2100, height: 1100, stars: 700 });
    exposure.mask.setBox({ x0: 700, y0: 0, width: 2, height: 900 }, "BAD");
    const logger = createLogger({ level: "silent" });
    const measure = async () => {
      const { calibrated } = await new CalibrateImageTask({ logger }).run({
        exposure,
        referenceCatalog: undefined,
      });
      const { sources } = new MeasureSourcesTask({ logger }).run({ exposure: calibrated });
      const planes = [calibrated.image, calibrated.variance!].map(({ pixels }) => Buffer.from(pixels.buffer));
      return { rows: sources.rows(), planes: Buffer.concat(planes) };
    };
    const [alone, shared] = [await withSpareCores(0, measure), await withSpareCores(3, measure)];

    expect(alone.rows.length).to.be.above(650);
    expect(shared.rows).to.eql(alone.rows);
    expect(shared.planes.equals(alone.planes)).to.equal(true);
  });
});
