import { existsSync, readFileSync, rmSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect } from "chai";
import {
  ConflictingDefinitionError,
  DataIdError,
  DatastoreError,
  jsonStorage,
  makeDatasetRef,
  type Butler,
  type StoredDataset,
} from "#butler";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { describeOnEachEngine } from "./engines.js";
import { hours, instrument, large, rawId } from "./survey.js";

describeOnEachEngine("recording", (repositories) => {
  let butler: Butler;
  const implied = { band: "g", physical_filter: "G", subarray: "full" };
  const refOf = async (exposure: number, run: string) =>
    makeDatasetRef((await butler.findDatasetType("raw"))!, { ...rawId(exposure), ...implied }, run);
  const stage = async (exposure: number, value: unknown, run = "run1") =>
    butler.datastore.stage(await refOf(exposure, run), value, jsonStorage);
  const quantum = (fingerprint: string, run = "run1") => ({
    fingerprint,
    label: "task",
    dataId: rawId(1),
    run,
    summary: { run },
  });
  const tag = (datasets: StoredDataset[]) => ({
    collection: "out",
    associate: datasets.map(({ ref }) => ref),
  });
  const pathOf = (stored: StoredDataset) => butler.datastore.pathOf(stored)!;
  const output = () => butler.queryStored("raw", { collections: "out" });

  beforeEach(async () => {
    butler = await repositories.survey();
    for (const run of ["run1", "run2"]) await butler.registerCollection(run, "RUN", { disposable: true });
    await butler.registerCollection("out", "TAGGED");
  });

  it("keeps a quantum with exactly its outputs, however often it is recorded", async () => {
    const datasets = [await stage(2, large("file")), await stage(1, "inline")];
    const recording = { datasets, quantum: quantum("f"), tag: tag(datasets) };
    await Promise.all([butler.record(recording), butler.record(recording)]);
    await butler.record({ quantum: quantum("no outputs") });
    expect(Object.fromEntries(await butler.findQuanta(["f", "no outputs", "unknown"]))).to.deep.equal({
      f: { run: "run1", summary: { run: "run1" }, outputs: datasets },
      "no outputs": { run: "run1", summary: { run: "run1" }, outputs: [] },
    });
    expect(await output()).to.deep.equal(datasets.toReversed());
  });

  it("lets a later record of a fingerprint replace the earlier, and clears before it tags", async () => {
    const first = [await stage(1, "old"), await stage(2, "old")];
    await butler.record({ datasets: first, quantum: quantum("f"), tag: tag(first) });
    const second = [await stage(1, "new", "run2")];
    const clear = first.map(({ ref }) => ref);
    await butler.record({ datasets: second, quantum: quantum("f", "run2"), tag: { ...tag(second), clear } });
    expect((await butler.findQuanta(["f"])).get("f")!.outputs).to.deep.equal(second);
    expect(await output()).to.deep.equal(second);
  });

  it("stays valid when a second worker stages, and then records, other bytes under the same ref", async () => {
    const [first, second] = [await stage(1, large("first")), await stage(1, large("second"))];
    for (const stored of [first, second]) {
      await butler.record({ datasets: [stored], quantum: quantum("f"), tag: tag([stored]) });
      expect(await butler.verify()).to.deep.equal({ checked: 1, problems: [] });
    }
    expect(await output()).to.deep.equal([second]);
    expect(await butler.datastore.read(first)).to.deep.equal(large("first"));
  });

  it("is all or nothing", async () => {
    const good = await stage(1, "good");
    const datasets = [good, await stage(77, "no such exposure")];
    expect(await rejectionOf(butler.record({ datasets }))).to.be.instanceOf(DataIdError);
    await rejectionOf(
      butler.record({ datasets: [good], quantum: quantum("f"), tag: tag([await stage(2, "unrecorded")]) }),
    );
    expect((await butler.verify()).checked).to.equal(0);
    expect((await butler.findQuanta(["f"])).size).to.equal(0);
  });

  it("does not overwrite a dataset in a user's own run", async () => {
    await butler.put("mine", "raw", rawId(1), { run: "own" });
    await butler.record({ datasets: [await stage(1, "mine", "own")] });
    const error = await rejectionOf(butler.record({ datasets: [await stage(1, "other", "own")] }));
    expect(error).to.be.instanceOf(ConflictingDefinitionError);
  });

  it("forgets a quantum, and a digest, whose file is gone or cut short", async () => {
    const datasets = [await stage(1, large("a")), await stage(2, large("b")), await stage(3, large("c"))];
    for (const [index, stored] of datasets.entries())
      await butler.record({ datasets: [stored], quantum: quantum(`f${index}`) });
    rmSync(pathOf(datasets[0]!));
    truncateSync(pathOf(datasets[1]!), 10);
    expect([...(await butler.findQuanta(["f0", "f1", "f2"])).keys()]).to.deep.equal(["f2"]);
    const found = await Promise.all(
      datasets.map(({ ref, digest }) => butler.findByDigest("raw", ref.dataId, digest)),
    );
    expect(found).to.deep.equal([null, null, datasets[2]]);
    expect(await butler.findByDigest("raw", rawId(3), datasets[0]!.digest)).to.equal(null);
    expect(await rejectionOf(butler.get(datasets[0]!.ref))).to.be.instanceOf(DatastoreError);
  });

  it("is verified against the checksums, whatever a killed writer left", async () => {
    const datasets = await Promise.all([1, 2, 3, 4].map((n) => stage(n, n === 4 ? "inline" : large("a"))));
    await butler.record({ datasets });
    writeFileSync(join(dirname(pathOf(datasets[2]!)), ".0123456789abcdef.tmp"), "half");
    expect(await butler.verify()).to.deep.equal({ checked: 4, problems: [] });

    rmSync(pathOf(datasets[0]!));
    writeFileSync(pathOf(datasets[1]!), readFileSync(pathOf(datasets[1]!), "utf8").replace("x", "y"));
    const { problems } = await butler.verify();
    expect(problems.map(({ ref }) => ref.dataId.exposure)).to.deep.equal([1, 2]);
    expect(problems.map(({ problem }) => problem).join()).to.match(/is missing.*does not match its checksum/);
  });

  it("is pruned of what nothing reaches, and only when told", async () => {
    const [displaced, current] = [await stage(1, large("old")), await stage(1, large("new"), "run2")];
    for (const stored of [displaced, current]) {
      await butler.record({
        datasets: [stored],
        quantum: quantum(stored.ref.run, stored.ref.run),
        tag: tag([stored]),
      });
    }
    for (const run of ["chained", "certified", "waiting"])
      await butler.registerCollection(run, "RUN", { disposable: true });
    await butler.registerCollection("chain", "CHAINED");
    await butler.registerCollection("calib", "CALIBRATION");
    await butler.setCollectionChain("chain", "chained");
    await butler.certify(
      "calib",
      [await butler.put(0, "bias", { instrument, detector: 0 }, { run: "certified" })],
      hours(1, 2),
    );
    for (const run of ["chained", "own"]) await butler.put(0, "raw", rawId(1), { run });

    const expected = {
      datasets: [displaced.ref],
      runs: ["run1"],
      files: [displaced.path],
      bytes: displaced.size,
    };
    expect(await butler.prune()).to.deep.equal(expected);
    expect(await butler.verify()).to.deep.equal({ checked: 5, problems: [] });
    expect(await butler.prune({ delete: true })).to.deep.equal(expected);
    expect(await butler.verify()).to.deep.equal({ checked: 4, problems: [] });
    expect(existsSync(pathOf(displaced))).to.equal(false);
    expect([...(await butler.findQuanta(["run1", "run2"])).keys()]).to.deep.equal(["run2"]);
    expect((await butler.prune({ graceSeconds: 0 })).runs).to.deep.equal(["waiting"]);
  });

  it("is pruned of unowned files once they are old, but never of a user's", async () => {
    const [abandoned, live] = [await stage(1, large("a")), await stage(2, large("b"))];
    const notes = join(dirname(pathOf(abandoned)), "notes.txt");
    writeFileSync(notes, "mine");
    for (const path of [pathOf(abandoned), notes]) utimesSync(path, 1e9, 1e9);
    expect((await butler.prune({ delete: true })).files).to.deep.equal([abandoned.path]);
    expect([pathOf(abandoned), pathOf(live), notes].map(existsSync)).to.deep.equal([false, true, true]);
  });

  it("keeps a shared file until its last dataset is pruned", async () => {
    const source = join(temporaryFolder({ "a.json": "[1]" }), "a.json");
    const datasets = [];
    for (const n of [1, 2])
      datasets.push(await butler.datastore.stageFile(await refOf(n, "run1"), source, { selector: `${n}` }));
    await butler.record({ datasets, tag: tag(datasets.slice(1)) });
    expect((await butler.prune({ delete: true })).files).to.deep.equal([]);
    expect(await output()).to.deep.equal(datasets.slice(1));
    await butler.removeCollection("out");
    expect((await butler.prune({ delete: true })).files).to.deep.equal([datasets[0]!.path]);
  });
});
