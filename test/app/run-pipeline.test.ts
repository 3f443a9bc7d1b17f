import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { expect } from "chai";
import { dryRunPipeline, Pipeline, RunAbortedError, runPipeline, type RunPipelineOptions } from "skytask";
import { Image } from "skytask/image";
import { readFits, readTable, writeFits } from "skytask/io";
import { SummarizeVisitTask } from "skytask/photometry";
import { rejectionOf } from "../support/errors.js";
import { temporaryFolder } from "../support/files.js";
import { silent, writeField, writeFrame } from "../support/images.js";

const PEAK = `${fileURLToPath(new URL("../../examples/tasks/peak.ts", import.meta.url))}#PeakTask`;

describe("runPipeline", () => {
  let [folder, out] = ["", ""];
  const peaks = (files: string[], options: RunPipelineOptions = {}, threshold = 5) =>
    runPipeline(new Pipeline().addTask("peak", PEAK, { threshold }), {
      files,
      out,
      logger: silent,
      ...options,
    });
  const exported = () => readdirSync(join(out, "peak_summary"));
  beforeEach(() => {
    folder = temporaryFolder();
    out = join(folder, "out");
  });

  it("keeps an earlier file's results, runs on exactly the files given, and on all of them if none is", async () => {
    await peaks([await writeFrame(folder, "a.fits")]);
    expect(await peaks([await writeFrame(folder, "b.fits")])).to.include({ succeeded: 1, reused: 0 });
    expect(exported()).to.eql(["a.json", "b.json"]);
    expect(await peaks([])).to.include({ succeeded: 0, reused: 2 });
  });

  it("records each of many trivial quanta with its own result, though they share transactions", async () => {
    const levels = [...Array(150).keys()];
    const files = levels.map((level) => join(folder, `f${level}.fits`));
    for (const level of levels) {
      const data = Image.filled({ width: 8, height: 8 }, 0);
      data.set(3, 3, level + 10);
      await writeFits(files[level]!, [{ data }]);
    }
    const peakOf = (level: number) =>
      JSON.parse(readFileSync(join(out, `peak_summary/f${level}.json`), "utf8")).peak;
    expect(await peaks(files)).to.include({ succeeded: 150 });
    rmSync(join(out, "peak_summary"), { recursive: true });
    expect(await peaks(files)).to.include({ reused: 150 });
    expect(levels.map(peakOf)).to.eql(levels.map((level) => level + 10));
  });

  it("recomputes only the file whose content changed", async () => {
    const files = [await writeFrame(folder, "a.fits"), await writeFrame(folder, "b.fits")];
    await peaks(files);
    await writeFrame(folder, "b.fits", 7);
    const { quanta, titleOf } = await peaks(files);
    expect(quanta.map(({ dataId, status }) => `${titleOf(dataId)} ${status}`)).to.have.members([
      "a.fits reused",
      "b.fits succeeded",
    ]);
  });

  it("lets no input linger from an earlier command", async () => {
    const image = await writeField(folder);
    writeFileSync(join(folder, "targets.csv"), "x,y\n50,50\n");
    const run = (...files: NonNullable<RunPipelineOptions["files"]>) =>
      runPipeline("forced", { files, out, logger: silent });
    await run(image, { type: "targets", path: join(folder, "targets.csv") });
    expect((await rejectionOf(run(image))).message).to.include("targets=PATH");
  });

  it("sums up a visit from its images' descriptions just as from the whole images", async () => {
    const files = [await writeField(folder)];
    const pipeline = (await Pipeline.fromFile("photometry#calibrate,visitSummary")).addTask(
      "whole",
      class extends SummarizeVisitTask {},
    );
    pipeline.addConfigOverride("whole:connections.summary=whole_summary");
    const result = await runPipeline(pipeline, { files, out, logger: silent });
    const [ours, theirs] = await Promise.all(
      ["visit_summary", "whole_summary"].map(async (type) => {
        const [path] = result.files.get(type)!;
        return readFileSync(path!).subarray((await readFits(path!))[1]!.headerOffset);
      }),
    );
    expect(ours!.equals(theirs!)).to.equal(true);
  });

  it("never serves the fluxes of an earlier radius", async () => {
    const files = [await writeField(folder)];
    for (const radius of [3, 5]) {
      const pipeline = (await Pipeline.fromFile("photometry")).addConfigOverride(
        `measure:apertures.radii=[${radius}]`,
      );
      const result = await runPipeline(pipeline, { files, out, logger: silent });
      const { columnNames } = await readTable(result.files.get("sources")![0]!);
      expect([result.succeeded, columnNames.filter((name) => /^ap_flux_\d/.test(name))]).to.eql([
        radius === 3 ? 3 : 1,
        [`ap_flux_${radius}`],
      ]);
    }
  });

  it("removes the export of a result that has since failed, and restores one that was deleted", async () => {
    const files = [await writeFrame(folder, "a.fits")];
    await peaks(files);
    expect(await peaks(files, { warnings: "error" }, 50)).to.include({ failed: 1 });
    expect(existsSync(join(out, "peak_summary"))).to.equal(false);
    await peaks(files);
    rmSync(join(out, "peak_summary/a.json"));
    await peaks(files);
    expect(exported()).to.eql(["a.json"]);
  });

  it("never touches a file that it did not write", async () => {
    mkdirSync(join(out, "peak_summary"), { recursive: true });
    const mine = ["peak_summary/a.json", "peak_summary/notes.txt", "report.html"].map((path) =>
      join(out, path),
    );
    for (const path of mine) writeFileSync(path, "mine");
    expect((await peaks([await writeFrame(folder, "a.fits")])).obstructed).to.eql([mine[0], mine[2]]);
    expect(mine.map((path) => readFileSync(path, "utf8"))).to.eql(["mine", "mine", "mine"]);
  });

  it("gives awkward file names distinct exports inside the folder", async () => {
    const names = ["a.fits", "A.fits", "a.fit", "..fits", "con.fits", "m 31 <b>.fits"];
    await peaks(await Promise.all(names.map((name) => writeFrame(folder, name))));
    expect(new Set(exported().map((name) => name.toLowerCase())).size).to.equal(names.length);
    for (const name of exported()) expect(name).to.match(/^(?!con\.)\w[\w.]*\.json$/);
  });

  it("leaves nothing stale when it is stopped", async () => {
    const files = [await writeFrame(folder, "a.fits")];
    await peaks(files);
    const controller = new AbortController();
    const listeners = { quantumStart: () => controller.abort() };
    expect(await rejectionOf(peaks(files, { signal: controller.signal, listeners }, 6))).to.be.instanceOf(
      RunAbortedError,
    );
    expect(readdirSync(out).filter((name) => !name.startsWith("."))).to.eql([]);
  });

  it("drops the results of detectors and instruments that a changed file no longer has", async () => {
    const path = join(folder, "m.fits");
    const chips = [1, 2, 3].map((version) => ({ name: "SCI", version, data: new Image(8, 8) }));
    const history = [];
    for (const write of [
      () => writeFits(path, chips),
      () => writeFits(path, chips.slice(0, 2)),
      () => writeFrame(folder, "m.fits", 0, { INSTRUME: "Cam" }),
    ]) {
      await write();
      await peaks([path]);
      history.push(exported());
    }
    expect(history).to.eql([
      ["m_det1.json", "m_det2.json", "m_det3.json"],
      ["m_det1.json", "m_det2.json"],
      ["m.json"],
    ]);
    expect((await peaks([])).quanta).to.have.length(1);
  });

  it("holds a file once, whether it came alone or with the rest of its exposure", async () => {
    const files = await Promise.all(
      [1, 2].map((CCDNUM) => writeFrame(folder, `${CCDNUM}x.fits`, 0, { OBSID: "ob", CCDNUM })),
    );
    await peaks(files.slice(0, 1));
    await peaks(files);
    expect(exported()).to.eql(["ob_det1.json", "ob_det2.json"]);
  });

  it("takes a bare file as an image only, and finds a selected task's inputs among the results", async () => {
    const files = [await writeField(folder)];
    await runPipeline("photometry", { files, out, logger: silent });
    expect(await runPipeline("photometry#measure", { files, out, logger: silent })).to.include({
      reused: 1,
      failed: 0,
    });
  });

  it("changes no record or collection in a dry run on a changed file", async () => {
    const files = [await writeFrame(folder, "a.fits", 0, { FILTER: "r" })];
    await peaks(files);
    await writeFrame(folder, "a.fits", 0, { FILTER: "g" });
    const { tasks } = await dryRunPipeline(new Pipeline().addTask("peak", PEAK), { files, out });
    expect(tasks[0]!.quanta.map(({ dataId, isReused }) => [dataId.band, isReused])).to.eql([["g", false]]);
    expect(await peaks([], { where: "band = 'r'" })).to.include({ reused: 1 });
  });

  it("creates nothing in a dry run", async () => {
    const { tasks } = await dryRunPipeline("photometry", {
      files: [await writeFrame(folder, "a.fits")],
      out,
    });
    expect([tasks.map(({ quanta }) => quanta.length), existsSync(out)]).to.eql([[1, 1, 1], false]);
  });

  it("runs mocks on made-up data IDs, or on those of real files", async () => {
    const mock = (...files: string[]) =>
      runPipeline("photometry", { files, out, mock: true, logger: silent });
    expect([(await mock()).succeeded, (await mock()).reused]).to.eql([10, 10]);
    expect((await mock(await writeFrame(folder, "a.fits"))).files.get("_mock_sources")).to.eql([
      join(out, "mock/_mock_sources/a.json"),
    ]);
  });
});
