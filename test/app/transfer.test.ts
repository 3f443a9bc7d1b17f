import {
  chmodSync,
  existsSync,
  linkSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { Butler, Pipeline, runPipeline, type RunPipelineOptions } from "skytask";
import { Image } from "skytask/image";
import { writeFits } from "skytask/io";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { silent, writeFrame } from "../support/images.js";
import { skytask } from "../support/processes.js";

const PEAK = `${fileURLToPath(new URL("../../examples/tasks/peak.ts", import.meta.url))}#PeakTask`;

describe("taking inputs in", () => {
  let [folder, out, image] = ["", "", ""];
  const run = (options: RunPipelineOptions) =>
    runPipeline(new Pipeline().addTask("peak", PEAK), { out, logger: silent, ...options });
  const storedFiles = () =>
    readdirSync(join(out, ".repo/datastore"), { recursive: true, encoding: "utf8" })
      .map((name) => statSync(join(out, ".repo/datastore", name)))
      .filter((file) => file.isFile());
  async function withButler<T>(work: (butler: Butler) => Promise<T>) {
    const butler = await Butler.open(join(out, ".repo"));
    return work(butler).finally(() => butler.close());
  }
  const problems = async () =>
    (await withButler((butler) => butler.verify())).problems.map(({ problem }) => problem);

  /** Changes one pixel, and keeps the file's size and time. */
  function editInPlace() {
    const [bytes, { atime, mtime }] = [readFileSync(image), statSync(image)];
    bytes[2883]! ^= 1;
    writeFileSync(image, bytes);
    utimesSync(image, atime, mtime);
  }

  beforeEach(async () => {
    folder = temporaryFolder();
    out = join(folder, "out");
    image = await writeFrame(folder, "a.fits");
    utimesSync(image, 1e9, 1e9);
  });

  it("a copy is the repository's own, even of a private, read-only file", async () => {
    const { mode } = statSync(image);
    chmodSync(image, 0o400);
    await run({ files: [image] });
    expect(storedFiles().map((file) => file.mode)).to.eql([mode]);
    chmodSync(image, mode);
    editInPlace();
    expect(await run({ force: true })).to.include({ succeeded: 1, failed: 0 });
  });

  it("a link outlives the original's name, even if it was given again as direct", async () => {
    await run({ files: [image], transfer: "link" });
    await run({ files: [image], transfer: "direct" });
    expect(storedFiles().map(({ ino }) => ino)).to.eql([statSync(image).ino]);
    rmSync(image);
    expect(await run({ force: true })).to.include({ succeeded: 1, failed: 0 });
  });

  for (const transfer of ["link", "direct"] as const) {
    describe(`by ${transfer}`, () => {
      it("gives the result of a copy, and is noted once however often it is given", async () => {
        const copied = await run({ files: [image], out: join(folder, "copied") });
        const { files } = await run({ files: [image], transfer });
        const [ours, theirs] = [files, copied.files].map((each) =>
          readFileSync(each.get("peak_summary")![0]!),
        );
        expect(ours).to.eql(theirs);
        expect(await run({ files: [image], transfer })).to.include({ reused: 1 });
        expect(storedFiles()).to.have.length(1);
        expect(await problems()).to.eql([]);
      });

      it("refuses an original that has changed, until it is given again", async () => {
        await run({ files: [image], transfer });
        editInPlace();
        const { quanta } = await run({ force: true });
        expect(quanta[0]!.error!.message).to.include("has changed").and.include(`--transfer ${transfer}`);
        expect((await problems()).join()).to.include("does not match its checksum");
        expect(await run({ files: [image], transfer })).to.include({ succeeded: 1, failed: 0 });
      });

      it("never alters the original, not even by pruning", async () => {
        const state = () => [readFileSync(image), statSync(image).mode, statSync(image).mtimeMs];
        const before = state();
        await run({ files: [image], transfer });
        await run({ files: [image], transfer });
        await withButler(async (butler) => {
          for (const name of ["input", "output"]) await butler.removeCollection(name);
          await butler.prune({ delete: true, graceSeconds: 0 });
        });
        expect(storedFiles()).to.eql([]);
        expect(state()).to.eql(before);
      });

      it("becomes a copy when it is given again as one", async () => {
        await run({ files: [image], transfer });
        expect(await run({ files: [image] })).to.include({ reused: 1 });
        editInPlace();
        expect(await run({ force: true })).to.include({ succeeded: 1, failed: 0 });
        expect(await problems()).to.eql([]);
      });

      it("holds a mosaic once", async () => {
        const chip = (version: number) => ({
          name: "SCI",
          version,
          data: Image.filled({ width: 9, height: 9 }, version),
        });
        await writeFits(image, [chip(1), chip(2), chip(3)]);
        expect(await run({ files: [image], transfer })).to.include({ succeeded: 3 });
        expect(storedFiles()).to.have.length(1);
      });
    });
  }

  it("pruning spares a new link that is not recorded yet, however old its original is", async () => {
    await run({ files: [image], transfer: "link" });
    mkdirSync(join(out, ".repo/datastore/by-link/zz"));
    linkSync(image, join(out, ".repo/datastore/by-link/zz/a.0123456789abcdef.fits"));
    expect((await withButler((butler) => butler.prune())).files).to.eql([]);
  });

  it("names a direct input that has moved, and finds it when it is given again", async () => {
    await run({ files: [image], transfer: "direct" });
    mkdirSync(join(folder, "archive"));
    renameSync(image, join(folder, "archive/a.fits"));
    expect((await run({ force: true })).quanta[0]!.error!.message).to.include(
      `is missing or has changed: ${image}`,
    );
    await run({ files: [join(folder, "archive/a.fits")], transfer: "direct" });
    expect(await run({ force: true })).to.include({ succeeded: 1, failed: 0 });
    expect(await problems()).to.eql([]);
  });

  it("finds a direct input when the repository has moved, with it or without", async () => {
    await run({ files: [image], transfer: "direct" });
    const [alone, together] = [join(temporaryFolder(), "out"), join(temporaryFolder(), "all")];
    renameSync(out, alone);
    expect(await run({ out: alone, force: true })).to.include({ succeeded: 1, failed: 0 });
    renameSync(alone, out);
    renameSync(folder, together);
    expect(await run({ out: join(together, "out"), force: true })).to.include({ succeeded: 1, failed: 0 });
  });

  it("refuses a misspelt transfer before it creates anything", async () => {
    const { message } = await rejectionOf(run({ files: [image], transfer: "drect" as never }));
    expect(message).to.include('Did you mean "direct"?');
    expect(existsSync(out)).to.equal(false);
  });

  it("skytask repo ingest takes --transfer", async () => {
    await (await Butler.create(join(out, ".repo"))).close();
    const { status } = await skytask(["repo", "ingest", join(out, ".repo"), image, "--transfer", "link"]);
    expect([status, statSync(image).nlink]).to.eql([0, 2]);
  });
});
