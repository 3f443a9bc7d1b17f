import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import {
  Butler,
  Config,
  defineConnections,
  input,
  jsonStorage,
  output,
  Pipeline,
  PipelineTask,
  runPipeline,
  type RunPipelineOptions,
} from "skytask";
import { exposureStorage } from "skytask/datasets";
import { Exposure, Image } from "skytask/image";
import { readExposure, readFits } from "skytask/io";
import { processIdentity } from "#butler";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { silent, writeFrame } from "../support/images.js";
import { until } from "../support/processes.js";

const FRAME = ["instrument", "exposure", "detector"];

class GrowTask extends PipelineTask {
  static override defaultName = "grow";
  static override ConfigClass = Config;
  static override connections = defineConnections(FRAME, {
    image: input({ name: "image", storageClass: exposureStorage }),
    grown: output({ name: "grown", storageClass: exposureStorage }),
  });

  run({ image }: { image: Exposure }) {
    return {
      grown: new Exposure({ image: Image.filled({ width: 256, height: 256 }, image.image.pixels[0]!) }),
    };
  }
}

let beforeNoting = () => Promise.resolve();

class NoteTask extends PipelineTask {
  static override defaultName = "note";
  static override ConfigClass = Config;
  static override connections = defineConnections(FRAME, {
    grown: input({ name: "grown", storageClass: exposureStorage }),
    note: output({ name: "note", storageClass: jsonStorage }),
  });

  async run({ grown }: { grown: Exposure }) {
    await beforeNoting();
    return { note: grown.image.pixels[0] };
  }
}

describe("a run's exports", () => {
  let [folder, out, image] = ["", "", ""];
  const run = (options: RunPipelineOptions = {}) =>
    runPipeline(new Pipeline().addTask("grow", GrowTask).addTask("note", NoteTask), {
      files: [image],
      out,
      logger: silent,
      ...options,
    });
  const listing = () => readdirSync(out).filter((name) => !name.startsWith("."));
  beforeEach(async () => {
    folder = temporaryFolder();
    out = join(folder, "out");
    image = await writeFrame(folder, "a.fits");
    beforeNoting = () => Promise.resolve();
  });

  it("are those of the types asked for, and the others can follow without computing", async () => {
    await run({ export: "none" });
    expect(listing()).to.eql(["report.html"]);
    const { files } = await run({ export: ["note", "grow_log"] });
    expect([...files.keys()]).to.have.members(["note", "grow_log"]);
    expect(await run({ export: "all" })).to.include({ reused: 2 });
    expect(listing()).to.eql(["grow_log", "grown", "note", "report.html"]);
  });

  it("of a type that is not asked for stay while they are current, and no longer", async () => {
    await run();
    await run({ export: "note" });
    expect(listing()).to.include("grown");
    await writeFrame(folder, "a.fits", 7);
    await run({ export: "note" });
    expect(listing()).to.eql(["note", "report.html"]);
  });

  it("lose the temporary files of a writer that is dead, and keep those of one that may live", async () => {
    await run();
    const [scope, pid, start] = processIdentity().split(" ");
    const dead = spawnSync("true").pid;
    const [ofDead, ...others] = [
      `${scope}-${dead}-1`,
      `${scope}-${pid}-${start}`,
      `${"0".repeat(16)}-${dead}-1`,
    ].map((writer) => `.0123456789abcdef.${writer}.tmp`);
    for (const name of [ofDead!, ...others]) writeFileSync(join(out, "note", name), "");
    await run();
    expect(readdirSync(join(out, "note"))).to.have.members([...others, "a.json"]);
  });

  it("may be chosen among mocks", async () => {
    expect([...(await run({ export: "note", mock: true })).files.keys()]).to.eql(["_mock_note"]);
  });

  for (const [choice, hint] of [
    ["grwon", 'Did you mean "grown"?'],
    ["image", "Choose from: grown, note, all, none."],
    [["none", "note"], "no dataset types beside it"],
  ] as const) {
    it(`refuse ${String(choice)} before anything is created`, async () => {
      expect((await rejectionOf(run({ export: choice }))).message).to.include(hint);
      expect(existsSync(out)).to.equal(false);
    });
  }

  it("appear while later quanta run, and are not written twice", async () => {
    const path = join(out, "grown/a.fits");
    let early = 0;
    beforeNoting = async () => {
      await until(() => existsSync(path));
      early = statSync(path).ino;
    };
    expect(await run()).to.include({ succeeded: 2 });
    expect(statSync(path).ino).to.equal(early);
  });

  it("take their provenance into the room that the stored file left, and can be edited freely", async () => {
    const path = (await run()).files.get("grown")![0]!;
    const [primary] = await readFits(path);
    expect(primary!.header.cards.map(({ value }) => value).join()).to.match(
      /ran grow \(GrowTask\).*read a\.fits/,
    );
    expect(await primary!.verifyChecksum()).to.equal(true);
    expect((await readExposure(path)).width).to.equal(256);

    const butler = await Butler.open(join(out, ".repo"));
    const [stored] = await butler.queryStored("grown", { collections: "output" });
    const [original, exported] = [readFileSync(butler.datastore.pathOf(stored!)!), readFileSync(path)];
    const { headerOffset } = (await readFits(path))[1]!;
    expect(exported.subarray(headerOffset).equals(original.subarray(headerOffset))).to.equal(true);
    writeFileSync(path, exported.fill(0), { flag: "r+" });
    expect((await butler.verify()).problems).to.eql([]);
    await butler.close();
  });
});
