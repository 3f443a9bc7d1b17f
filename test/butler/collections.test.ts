import { expect } from "chai";
import {
  type Butler,
  CalibrationLookupError,
  CollectionCycleError,
  CollectionTypeError,
  ConflictingDefinitionError,
  DatasetNotFoundError,
  makeDatasetRef,
  MissingCollectionError,
  MissingDatasetTypeError,
  type DatasetRef,
  type Timespan,
} from "#butler";
import { DefinitionError } from "#core";
import { rejectionOf } from "../support/errors.js";
import { describeOnEachEngine, filesUnder } from "./engines.js";
import { hours, instrument, large, rawId } from "./survey.js";

describeOnEachEngine("collections", (repositories) => {
  let butler: Butler;
  let a1: DatasetRef, a2: DatasetRef, b1: DatasetRef;
  const valuesIn = async (collections: string | string[], findFirst = true) =>
    Promise.all(
      (await butler.queryStored("raw", { collections, findFirst })).map((each) =>
        butler.datastore.read(each),
      ),
    );

  beforeEach(async () => {
    butler = await repositories.survey();
    a1 = await butler.put("a1", "raw", rawId(1), { run: "a" });
    a2 = await butler.put("a2", "raw", rawId(2), { run: "a" });
    b1 = await butler.put("b1", "raw", rawId(1), { run: "b" });
    await butler.registerCollection("tagged", "TAGGED");
    for (const name of ["inner", "outer"]) await butler.registerCollection(name, "CHAINED");
  });

  it("register a dataset type once, and refuse another of its name", async () => {
    const raw = { name: "raw", dimensions: ["detector", "exposure", "instrument"], storageClass: "Json" };
    expect(await butler.registerDatasetType(raw)).to.deep.equal(a1.datasetType);
    for (const change of [{ dimensions: ["visit"] }, { storageClass: "Other" }, { isCalibration: true }]) {
      const error = await rejectionOf(butler.registerDatasetType({ ...raw, ...change }));
      expect(error).to.be.instanceOf(ConflictingDefinitionError);
    }
    expect(await rejectionOf(butler.registerDatasetType({ ...raw, name: "../x" }))).to.be.instanceOf(
      DefinitionError,
    );
    expect((await butler.queryDatasetTypes()).map(({ name }) => name)).to.deep.equal(["bias", "raw"]);
    expect(await butler.findDatasetType("flat")).to.equal(null);
    expect(await rejectionOf(butler.put(1, "flat", {}, { run: "a" }))).to.be.instanceOf(
      MissingDatasetTypeError,
    );
  });

  it("keep the first dataset when a run is given a second, and leave no file behind", async () => {
    const ref = await butler.put(large("first"), "raw", rawId(3), { run: "a" });
    const files = filesUnder(butler.root);
    for (const label of ["first", "second"]) {
      const error = await rejectionOf(butler.put(large(label), "raw", rawId(3), { run: "a" }));
      expect(error).to.be.instanceOf(ConflictingDefinitionError);
    }
    expect(await butler.get(ref)).to.deep.equal(large("first"));
    expect(filesUnder(butler.root)).to.deep.equal(files);
  });

  it("are searched in order, and chains depth first", async () => {
    await butler.setCollectionChain("inner", ["tagged", "b"]);
    await butler.setCollectionChain("outer", ["inner", "a", "b"]);
    expect(await valuesIn(["a", "b"])).to.deep.equal(["a1", "a2"]);
    expect(await valuesIn("outer")).to.deep.equal(["b1", "a2"]);
    expect(await butler.findDataset("raw", rawId(1), { collections: "outer" })).to.deep.equal(b1);
    await butler.associate("tagged", [a1]);
    expect(await butler.get("raw", rawId(1), { collections: "outer" })).to.equal("a1");
    expect(await valuesIn("outer", false)).to.deep.equal(["a1", "b1", "a2"]);
    expect(await butler.findCollection("inner")).to.deep.equal({
      name: "inner",
      kind: "CHAINED",
      children: ["tagged", "b"],
    });
  });

  it("say what is missing", async () => {
    expect(await butler.findDataset("raw", rawId(2), { collections: "b" })).to.equal(null);
    expect(await butler.findCollection("c")).to.equal(null);
    expect(await rejectionOf(butler.get("raw", rawId(2), { collections: "b" }))).to.be.instanceOf(
      DatasetNotFoundError,
    );
    const error = await rejectionOf(valuesIn(["a", "taged"]));
    expect(error).to.be.instanceOf(MissingCollectionError);
    expect(error.message).to.include('Did you mean "tagged"');
  });

  it("refuse a cycle and keep the chain as it was", async () => {
    await butler.setCollectionChain("outer", "inner");
    await butler.setCollectionChain("inner", "a");
    for (const children of [["inner"], ["b", "outer"]]) {
      expect(await rejectionOf(butler.setCollectionChain("inner", children))).to.be.instanceOf(
        CollectionCycleError,
      );
    }
    expect(await valuesIn("outer")).to.deep.equal(["a1", "a2"]);
  });

  it("let a tag displace another, and take out only the dataset named", async () => {
    await butler.associate("tagged", [a1, a2]);
    await butler.associate("tagged", [b1]);
    await butler.disassociate("tagged", [a1, a2]);
    expect(await valuesIn("tagged")).to.deep.equal(["b1"]);
    const unwritten = makeDatasetRef(a2.datasetType, a2.dataId, "b");
    expect(await rejectionOf(butler.associate("tagged", [a1, unwritten]))).to.be.instanceOf(
      DatasetNotFoundError,
    );
    expect(await valuesIn("tagged")).to.deep.equal(["b1"]);
  });

  it("refuse operations meant for another kind", async () => {
    expect(await butler.registerCollection("tagged", "TAGGED")).to.equal(false);
    for (const call of [
      () => butler.registerCollection("a", "TAGGED"),
      () => butler.put(1, "raw", rawId(3), { run: "tagged" }),
      () => butler.associate("a", [b1]),
      () => butler.disassociate("inner", [b1]),
      () => butler.setCollectionChain("tagged", ["a"]),
      () => butler.certify("tagged", [], hours(1, 2)),
      () => butler.decertify("a", "bias", hours(1, 2)),
    ]) {
      expect(await rejectionOf(call), String(call)).to.be.instanceOf(CollectionTypeError);
    }
  });

  it("are removed unless a chain lists them; a run takes its datasets and files along", async () => {
    const [stored] = await butler.getStored([await butler.put(large("a3"), "raw", rawId(3), { run: "a" })]);
    await butler.associate("tagged", [b1, a2]);
    await butler.setCollectionChain("inner", "a");
    expect((await rejectionOf(butler.removeCollection("a"))).message).to.include('the chain "inner"');
    await butler.removeCollection("inner");
    await butler.removeCollection("a");
    expect(await valuesIn("tagged")).to.deep.equal(["b1"]);
    expect(butler.datastore.has(stored!)).to.equal(false);
    expect((await butler.queryCollections()).map(({ name }) => name)).to.deep.equal(["b", "outer", "tagged"]);
  });
});

describeOnEachEngine("calibrations", (repositories) => {
  let butler: Butler;
  let early: DatasetRef, late: DatasetRef, other: DatasetRef;
  const detector = (id: number) => ({ instrument, detector: id });
  const ranges = async () =>
    (await butler.queryCertifications("calib", "bias")).map(({ ref, timespan }) => [ref.run, timespan]);
  const runFor = async (dataId: Record<string, string | number>, timespan?: Timespan) =>
    (await butler.findDataset("bias", dataId, { collections: "calib", timespan }))?.run;

  beforeEach(async () => {
    butler = await repositories.survey();
    early = await butler.put("early", "bias", detector(0), { run: "early" });
    late = await butler.put("late", "bias", detector(0), { run: "late" });
    other = await butler.put("other", "bias", detector(1), { run: "other" });
    await butler.registerCollection("calib", "CALIBRATION");
    await butler.certify("calib", [early], hours(null, 2));
    await butler.certify("calib", [late], hours(2, 5));
  });

  it("are found by the time of the exposure or visit, or by the time given", async () => {
    expect(await Promise.all([1, 2, 4, 5].map((n) => runFor(rawId(n))))).to.deep.equal([
      "early",
      "late",
      "late",
      undefined,
    ]);
    expect(await runFor({ ...detector(0), visit: 20 })).to.equal("late");
    expect(await runFor(rawId(4), hours(0, 1))).to.equal("early");
    expect(await runFor(rawId(1, 1))).to.equal(undefined);
  });

  it("are skipped without a time, so that a later collection can answer", async () => {
    expect([await runFor(detector(0)), await runFor(rawId(6))]).to.deep.equal([undefined, undefined]);
    expect(await butler.get("bias", rawId(6), { collections: ["calib", "late"] })).to.equal("late");
  });

  it("are ambiguous only if two match in the first collection that has any", async () => {
    const visit = { ...detector(0), visit: 10 };
    expect(await rejectionOf(runFor(visit))).to.be.instanceOf(CalibrationLookupError);
    expect(await butler.get("bias", visit, { collections: ["early", "calib"] })).to.equal("early");
    await butler.certify("calib", [late], hours(5, 9));
    expect(await runFor(detector(0), hours(4, 6))).to.equal("late");
    expect(await butler.queryDatasets("bias", { collections: "calib" })).to.deep.equal([early, late]);
  });

  it("may not overlap, also within one call, and a refused call changes nothing", async () => {
    const before = await ranges();
    for (const [refs, timespan] of [
      [[other, early], hours(4.9, 6)],
      [[other, early, late], hours(7, 8)],
    ] as const) {
      expect(await rejectionOf(butler.certify("calib", refs, timespan))).to.be.instanceOf(
        ConflictingDefinitionError,
      );
    }
    const raw = await butler.put(0, "raw", rawId(1), { run: "early" });
    expect((await rejectionOf(butler.certify("calib", [raw], hours(7, 8)))).message).to.include(
      "not a calibration",
    );
    expect((await rejectionOf(butler.certify("calib", [other], hours(8, 7)))).message).to.include(
      "begins before",
    );
    expect(await ranges()).to.deep.equal(before);
  });

  it("are trimmed, split or deleted by decertify", async () => {
    await butler.certify("calib", [other], hours(0, 9));
    await butler.decertify("calib", "bias", hours(1, 3), [detector(0)]);
    await butler.decertify("calib", "bias", hours(3, 6));
    await butler.decertify("calib", "bias", hours(null, null), []);
    expect(await ranges()).to.deep.equal([
      ["early", hours(null, 1)],
      ["other", hours(0, 3)],
      ["other", hours(6, 9)],
    ]);
  });
});
