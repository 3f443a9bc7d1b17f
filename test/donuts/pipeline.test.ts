import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { runPipeline, type PipelineResult, type RunPipelineOptions } from "skytask";
import { DonutFlag, readDonutStamps, type DonutMeasurements } from "skytask/donuts";
import { readTable, writeExposure } from "skytask/io";
import { describeWithReference, referencePath, temporaryFolder } from "../support/files.js";
import { logger, show, simulate } from "./support.js";

const run = (files: RunPipelineOptions["files"], pipeline = "donuts") =>
  runPipeline(pipeline, { files, out: temporaryFolder(), logger, jobs: 1 });
const rowsIn = async (path: string) => (await readTable(path)).rows() as unknown as DonutMeasurements[];
const errorOf = ({ quanta }: PipelineResult) => quanta[0]!.error?.message;
const catalogFile = (text: string) => ({
  type: "donut_catalog",
  path: join(temporaryFolder({ "c.csv": text }), "c.csv"),
});

/** Writes a frame whose one donut is at column `x`, by which its stamp can be told. */
async function frame(name: string, x: number, cards: Parameters<typeof simulate>[0]["cards"]) {
  const path = join(temporaryFolder(), `${name}.fits`);
  await writeExposure(path, simulate({ donuts: [{ x, y: 150 }], cards }));
  return path;
}

describe("the donuts pipeline", () => {
  it("pairs four exposures of two detectors, and warns of an odd one out", async () => {
    const exposures = [
      ["A", -1.5, "00:00"],
      ["B", 1.5, "00:40"],
      ["C", 1.5, "03:00"],
      ["D", -1.5, "03:40"],
      ["E", 1.5, "30:00"],
    ] as const;
    const files = [];
    for (const [i, [OBSID, FOCUSZ, time]] of exposures.entries()) {
      for (const [j, CCDSLOT] of ["S10", "S11"].entries()) {
        files.push(
          await frame(OBSID + CCDSLOT, 140 + i + 10 * j, {
            OBSID,
            FOCUSZ,
            RAFTBAY: "R22",
            CCDSLOT,
            "DATE-OBS": `2025-01-01T03:${time}`,
          }),
        );
      }
    }
    const result = await run([...files, catalogFile("donut_id,x,y\n<b>,147,150\n")]);
    expect(result).to.include({ succeeded: 2, failed: 0 });
    const columns: Record<string, number[]> = {};
    for (const path of result.files.get("donut_table")!)
      columns[basename(path, ".ecsv")] = (await rowsIn(path)).map(({ x }) => x);
    expect(columns).to.deep.equal({
      B_R22_S10: [141, 140],
      B_R22_S11: [151, 150],
      C_R22_S10: [142, 143],
      C_R22_S11: [152, 153],
    });
    expect(result.warnings).to.have.length(1);
    expect(result.warnings[0]).to.include({ className: "UnpairedExposureWarning", count: 2 });
    expect(result.warnings[0]!.message).to.match(/^E has no partner/);
    expect((await readDonutStamps(result.files.get("donut_stamps_intra")![0]!)).origin.defocalType).to.equal(
      "intra",
    );
    const report = readFileSync(result.report!, "utf8");
    expect(/Donut .*?</.exec(report)![0]).to.equal("Donut &#60;b&#62;, extra-focal<");
    expect(/extra: shift.*?</.exec(report)![0]).to.match(/extra: shift \(−6\.\d, [+−]0\.\d\), S\/N 7\d\d/);
  });

  it("fails clearly on equal or missing FOCUSZ values, and on an unknown camera", async () => {
    const pairWith = async (a: object, b: object) =>
      errorOf(await run([await frame("a", 150, { ...a }), await frame("b", 151, { ...b })]));
    expect(await pairWith({ FOCUSZ: 1.5 }, { FOCUSZ: 1.5 })).to.include("equal FOCUSZ values, 1.5");
    expect(await pairWith({ FOCUSZ: 1.5 }, {})).to.include("no FOCUSZ");
    expect(await pairWith({ FOCUSZ: 1, INSTRUME: "HSC" }, { FOCUSZ: 0, INSTRUME: "HSC" })).to.include(
      '"HSC" is unknown',
    );
  });

  it("succeeds with an empty catalogue, or one that is off the image", async () => {
    const frames = [await frame("a", 150, { FOCUSZ: 1 }), await frame("b", 151, { FOCUSZ: -1 })];
    for (const text of ["x,y\n", "x,y\n9000,10\n"]) {
      const result = await run([...frames, catalogFile(text)]);
      expect(result).to.include({ succeeded: 1, failed: 0 });
      expect(await rowsIn(result.files.get("donut_table")![0]!)).to.be.empty;
    }
  });

  it("tells the halves of a corner sensor apart, and refuses another detector", async () => {
    const sensor = (RAFTBAY: string, CCDSLOT: string, x: number) =>
      frame(CCDSLOT, x, { OBSID: "X", RAFTBAY, CCDSLOT });
    const result = await run(
      [await sensor("R04", "SW0", 140), await sensor("R04", "SW1", 160), await sensor("R22", "S11", 150)],
      "donuts-cwfs",
    );
    const columnsOf = async (type: string) =>
      Promise.all(
        result.files.get(type)!.map(async (path) => (await readDonutStamps(path)).stamps[0]!.measurements.x),
      );
    expect([await columnsOf("donut_stamps_extra"), await columnsOf("donut_stamps_intra")]).to.deep.equal([
      [140],
      [160],
    ]);
    expect(result.quanta.flatMap(({ error }) => error?.message ?? []).join()).to.match(
      /^Detector R22_S11 is not a corner/,
    );
  });

  it("has an example, under 50 lines, that subclasses the base task", () => {
    const path = fileURLToPath(new URL("../../examples/donuts.ts", import.meta.url));
    expect(readFileSync(path, "utf8").split("\n")).to.have.length.below(50);
  });
});

describeWithReference("the donuts pipeline on a ray-traced LSST pair", () => {
  for (const hasCatalog of [true, false]) {
    for (const sides of [
      ["extra", "intra"],
      ["intra", "extra"],
    ]) {
      it(`agrees with scipy ${hasCatalog ? "with" : "without"} a catalogue, given the ${sides[0]} frame first`, async () => {
        const expected = JSON.parse(readFileSync(referencePath("donuts", "expected.json"), "utf8"));
        const catalog = hasCatalog
          ? [{ type: "donut_catalog", path: referencePath("donuts", "catalog.csv") }]
          : [];
        const result = await run([
          ...sides.map((side) => referencePath("donuts", expected[side].file)),
          ...catalog,
        ]);
        for (const side of sides) {
          const { stamps } = await readDonutStamps(result.files.get(`donut_stamps_${side}`)![0]!);
          expect(stamps).to.have.length(3);
          stamps.forEach(({ measurements: row }, i) => {
            const { donut_id, x, y, signal } = expected[side].donuts[i];
            const isBlended = !hasCatalog && donut_id === 1;
            show(side, donut_id, row.x - x, row.y - y, row.signal_sum / signal);
            expect(row).to.include({ donut_id, flags: isBlended ? DonutFlag.BLENDED : 0 });
            expect(Math.hypot(row.x - x, row.y - y)).to.be.at.most(1);
            // A blended donut keeps the light of the pixels that it keeps, of the annulus's 8716.
            expect(row.signal_sum / signal).to.be.closeTo(isBlended ? row.n_px_mask / 8716 : 1, 0.03);
          });
        }
      });
    }
  }
});
