import { join } from "node:path";
import { expect } from "chai";
import {
  Config,
  defineConnections,
  input,
  jsonStorage,
  output,
  Pipeline,
  PipelineTask,
  runPipeline,
} from "skytask";
import { exposureStorage } from "skytask/datasets";
import { Exposure, Image } from "skytask/image";
import { encodeExposure } from "skytask/io";
import { simulateStarField } from "skytask/photometry";
import { temporaryFolder } from "../support/files.js";
import { silent, writeFrame } from "../support/images.js";

const FRAME = ["instrument", "exposure", "detector"];
let made: Exposure;
let seen: Exposure[] = [];

class MakeTask extends PipelineTask {
  static override defaultName = "make";
  static override ConfigClass = Config;
  static override handsOverOutputs = true;
  static override connections = defineConnections(FRAME, {
    image: input({ name: "image", storageClass: exposureStorage }),
    made: output({ name: "made", storageClass: exposureStorage }),
  });

  run() {
    const { exposure } = simulateStarField({ width: 256, stars: 5 });
    made = exposure.with({ variance: Image.filled(exposure, 2) });
    made.mask.set(3, 4, "Mine");
    return { made };
  }
}

class LookTask extends PipelineTask {
  static override defaultName = "look";
  static override ConfigClass = Config;
  static override connections = defineConnections(FRAME, {
    made: input({ name: "made", storageClass: exposureStorage }),
    note: output({ name: "note", storageClass: jsonStorage }),
  });

  run({ made }: { made: Exposure }) {
    seen.push(made);
    return { note: 0 };
  }
}

async function runAfter(maker: typeof MakeTask) {
  seen = [];
  const folder = temporaryFolder();
  const pipeline = new Pipeline()
    .addTask("make", maker)
    .addTask("one", LookTask)
    .addTask("two", LookTask, {});
  pipeline.addConfigOverride("two:connections.note=other_note");
  await runPipeline(pipeline, {
    files: [await writeFrame(folder, "a.fits")],
    out: join(folder, "out"),
    logger: silent,
  });
  return seen.map(({ image, mask, variance }) => [
    image.pixels === made.image.pixels,
    mask.pixels === made.mask.pixels,
    variance!.pixels === made.variance!.pixels,
  ]);
}

describe("a task that hands over its outputs", () => {
  it("gives its pixels to one reader, who sees just what a reader of the file does", async () => {
    expect(await runAfter(MakeTask)).to.eql([
      [true, true, true],
      [false, false, false],
    ]);
    const [first, second] = seen.map((exposure) => Buffer.concat([...encodeExposure(exposure)]));
    expect(first!.equals(second!)).to.equal(true);
    expect(seen[0]!.header.cards).to.eql(seen[1]!.header.cards);
    expect(seen[0]!.mask.get(3, 4)).to.equal(seen[0]!.mask.bit("Mine"));
  });

  it("does not bind its subclasses", async () => {
    expect((await runAfter(class extends MakeTask {})).flat()).to.eql(Array(6).fill(false));
  });
});
