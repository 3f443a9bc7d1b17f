import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import {
  Butler,
  checksumOfFile,
  Datastore,
  jsonStorage,
  makeDatasetRef,
  StorageClass,
  storageClasses,
} from "#butler";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { filesUnder } from "./engines.js";
import { CHILD } from "./processes.js";

const refOf = (storageClass: string) =>
  makeDatasetRef({ name: "thing", dimensions: [], storageClass, isCalibration: false }, {}, "run");

/** Writes each number as 1000 bytes, through one buffer. */
const blocksStorage = new StorageClass<number[]>({
  name: "TestBlocks",
  valueType: Array,
  extension: "bin",
  *serialize(values) {
    const buffer = new Uint8Array(1000);
    for (const value of values) {
      if (value < 0) throw new Error("negative");
      yield buffer.fill(value);
    }
  },
  deserialize: async (content) => [...(await content.bytes())].filter((_, index) => index % 1000 === 0),
  derivedComponents: { count: jsonStorage },
  parameters: ["first"],
  delegateClass: class {
    getComponent = (values: number[]) => values.length;
    handleParameters = (values: number[], { first }: Record<string, unknown>) =>
      values.slice(0, first as number);
  },
});
storageClasses.add(blocksStorage);

describe("Datastore", () => {
  let store: Datastore;
  beforeEach(() => {
    store = new Datastore(temporaryFolder());
  });

  for (const [count, files] of [
    [0, 0],
    [16, 0],
    [17, 1],
    [40, 1],
  ] as const) {
    it(`keeps ${count} kB written in pieces ${files ? "in a file" : "inline"}, as data that threads can pass`, async () => {
      const values = [...Array(count).keys()];
      const stored = structuredClone(await store.stage(refOf("TestBlocks"), values, blocksStorage));
      const bytes = Buffer.concat(values.map((value) => Buffer.alloc(1000, value)));
      expect(stored).to.include({
        size: bytes.length,
        checksum: createHash("sha256").update(bytes).digest("hex"),
      });
      expect(await store.read(stored)).to.deep.equal(values);
      expect(filesUnder(store.root)).to.have.length(files);
      await store.discard([stored]);
      expect(filesUnder(store.root)).to.deep.equal([]);
    });
  }

  it("leaves nothing when a serialiser fails half-way", async () => {
    const staging = store.stage(refOf("TestBlocks"), [...Array(30).keys(), -1], blocksStorage);
    expect((await rejectionOf(staging)).message).to.equal("negative");
    expect(filesUnder(store.root)).to.deep.equal([]);
  });

  it("explains a write that the system cuts short, and leaves nothing", () => {
    const limited = [
      "-c",
      'ulimit -f 2000; exec "$@"',
      "sh",
      process.execPath,
      ...CHILD,
      "stageLarge",
      store.root,
    ];
    const { stdout } = spawnSync("sh", limited, { encoding: "utf8" });
    expect(stdout).to.match(/^DatastoreError: Cannot write "thing"/);
    expect(filesUnder(store.root)).to.deep.equal([]);
  });

  it("keeps one copy of a user's file, whose parts have different digests", async () => {
    const folder = temporaryFolder({ "night.1.FITS.gz": "abc", "other.fits.gz": "abc" });
    const first = await store.stageFile(refOf("Json"), join(folder, "night.1.FITS.gz"), { selector: "1" });
    const second = await store.stageFile(refOf("Json"), join(folder, "other.fits.gz"), { selector: "2" });
    // The SHA-256 of "abc", from FIPS 180-2.
    const checksum = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad";
    expect(await checksumOfFile(join(folder, "other.fits.gz"))).to.equal(checksum);
    expect(first.path).to.equal(second.path).and.include(`${checksum}.fits.gz`);
    expect(first.digest).not.to.equal(second.digest);
    await store.discard([first]);
    expect(readFileSync(store.pathOf(second)!, "utf8")).to.equal("abc");
  });

  it("refuses a file that is missing, or has changed since its checksum was taken", async () => {
    const path = join(temporaryFolder({ a: "abc" }), "a");
    const changed = store.stageFile(refOf("Json"), path, { checksum: "0".repeat(64) });
    expect((await rejectionOf(changed)).message).to.include("changed while");
    expect((await rejectionOf(store.stageFile(refOf("Json"), `${path}x`))).message).to.include(
      "no such file",
    );
    expect(filesUnder(store.root)).to.deep.equal([]);
  });

  it("follows no recorded path out of the store", () => {
    expect(() => store.pathOf({ path: "datastore/../../secret" })).to.throw("outside the store");
  });

  it("serves components and parameters through the butler", async () => {
    const butler = await Butler.create(store.root);
    await butler.registerDatasetType(refOf("TestBlocks").datasetType);
    const ref = await butler.put([5, 6, 7], "thing", {}, { run: "run" });
    const count = await butler.findDataset("thing.count", {}, { collections: "run" });
    expect(count!.datasetType).to.include({ name: "thing.count", storageClass: "Json" });
    expect(await butler.get(count!)).to.equal(3);
    expect(await butler.get("thing.count", {}, { collections: "run", parameters: { first: 1 } })).to.equal(1);
    expect(await butler.get(ref, { storageClass: blocksStorage, parameters: { first: 2 } })).to.deep.equal([
      5, 6,
    ]);
    expect((await rejectionOf(butler.put(1, "thing.count", {}, { run: "other" }))).message).to.include(
      "component",
    );
    await butler.close();
  });
});
