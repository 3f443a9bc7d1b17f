import { join } from "node:path";
import { expect } from "chai";
import { Pipeline } from "skytask";
import { withWarningHandler } from "#core";
import { temporaryFolder } from "../support/files.js";
import { BASE, configOf, load } from "./files.js";

const importing = (entry: string, rest = "") =>
  `description: Top\nimports:\n  - {location: base.yaml, ${entry}}\n${rest}`;
const firstWith = (config: string) =>
  `tasks:\n  first:\n    class: ./tasks.ts#FirstTask\n    config: ${config}\n`;

describe("a pipeline file", () => {
  it("takes Python's spellings, dotted and snake_case keys, and replaces lists and dictionaries whole", async () => {
    const config = "{do_plot: None, adder.amount: 9, bands: [i], limits: {mid: 2}, note: parameters.cut x}";
    expect(configOf(await load(`description: d\nsteps: [a]\n${firstWith(config)}`), "first")).to.eql({
      threshold: 5,
      doPlot: null,
      bands: ["i"],
      limits: { mid: 2 },
      note: "parameters.cut x",
      adder: { amount: 9 },
    });
  });

  it("applies the instrument, imports, override files, its own blocks and the caller, in that order", async () => {
    const text = importing(
      "",
      `instrument: Cam\n${firstWith("[{threshold: 20, file: more.yaml}, {threshold: 30}]")}`,
    );
    const pipeline = (await load(text, { "more.yaml": "threshold: 10" })).addConfigOverride(
      "first:threshold=40",
    );
    const history = pipeline.toGraph().tasks.get("first")!.config.history("threshold");
    expect(history.map(({ value }) => value)).to.eql([5, 7, 3, 10, 20, 30, 40]);
    expect(history.slice(3).map(({ origin }) => origin.split("/").at(-1))).to.eql([
      "more.yaml:1",
      "p.yaml:8",
      "p.yaml:8",
      "command line",
    ]);
  });

  it("substitutes parameters after merging, with the importer's and then the caller's winning", async () => {
    const pipeline = await load(importing("", "parameters: {cut: 4}"));
    expect(configOf(pipeline, "first").threshold).to.equal(4);
    expect(configOf(pipeline.addConfigOverride("parameters", "cut", 6), "first").threshold).to.equal(6);
  });

  it("discards an imported definition when its label gets another class", async () => {
    const pipeline = await load(importing("exclude: second", "tasks: {first: ./tasks.ts#SecondTask}"));
    expect(configOf(pipeline, "first").threshold).to.equal(5);
  });

  it("drops or edits a subset that loses a task, and drops the contracts that mention it", async () => {
    const dropped = await load(importing("exclude: [first]"));
    expect([dropped.labels, [...dropped.subsets.keys()], dropped.contracts]).to.eql([
      ["second"],
      ["late"],
      [],
    ]);
    const edited = await load(importing("include: late, labeledSubsetModifyMode: EDIT"));
    expect(edited.subsets.get("both")!.labels).to.eql(["second"]);
    expect((await load(importing("importContracts: false"))).contracts).to.eql([]);
    expect((await load(BASE, {}, "#late")).labels).to.eql(["second"]);
  });

  it("warns of an unknown name in include or exclude", async () => {
    const messages: string[] = [];
    await withWarningHandler(
      ({ message }) => messages.push(message),
      () => load(importing("exclude: secnd")),
    );
    expect(messages.join()).to.include("secnd");
  });

  it("replaces or clears an imported instrument", async () => {
    const base = { "base.yaml": `instrument: Cam\n${BASE}` };
    const instruments = await Promise.all(
      ["", "instrument: Other", "instrument: None"].map(
        async (entry) => (await load(importing(entry), base)).instrument,
      ),
    );
    expect(instruments).to.eql(["Cam", "Other", undefined]);
  });

  it("expands environment variables, and looks a Python name up by its last part", async () => {
    process.env.PIPELINES = temporaryFolder({
      "a.yaml": "description: a\ntasks: {m: lsst.pipe.tasks.MeasureSourcesTask}",
    });
    for (const location of ["$PIPELINES/a.yaml", "${PIPELINES}/a.yaml"]) {
      expect(
        (await load(`description: d\nimports: ${location}`)).toGraph().tasks.get("m")!.taskClass.name,
      ).to.equal("MeasureSourcesTask");
    }
  });

  it("fills templates, and keeps a connection only for some configs", async () => {
    const pipeline = await load(BASE);
    const outputs = () => pipeline.toGraph().outputs.map(({ name }) => name);
    expect(outputs()).to.eql(["flat_image", "catalog"]);
    for (const override of [
      "first:connections.kind=deep",
      "second:connections.source=deep_image",
      "second:doPlot=True",
    ])
      pipeline.addConfigOverride(override);
    expect(outputs()).to.eql(["deep_image", "catalog", "plot"]);
  });

  it("evaluates contracts on the final configs", async () => {
    const contracts = [
      "first.threshold * 2 < second.threshold + 2",
      "'g' in first.bands and 'z' not in first.bands",
      "first.doPlot is not None",
      "not (first.adder.amount != 3)",
    ];
    const pipeline = await load(importing("", `contracts: ${JSON.stringify(contracts)}`));
    expect(pipeline.toGraph().tasks.size).to.equal(2);
    expect(() => pipeline.addConfigOverride("parameters:cut=4").toGraph()).to.throw(contracts[0]);
  });

  it("writes itself as one file that loads to an equal pipeline", async () => {
    const task = `${firstWith("{adder.target: ./tasks.ts#RepeatAddTask, adder.repeatCount: 4, note: 'True'}")}    warnings: {OddWarning: error}\n`;
    const pipeline = (await load(importing("", task))).addConfigOverride("second", "limits", { a: 1e-9 });
    const path = join(temporaryFolder(), "copy.yaml");
    await pipeline.writeToUri(path);
    const copy = await Pipeline.fromFile(path);
    expect(copy.equals(pipeline)).to.equal(true);
    expect(copy.toString()).to.not.include("imports");
    expect(configOf(copy, "first"))
      .to.eql(configOf(pipeline, "first"))
      .and.nested.include({ note: "True", "adder.repeatCount": 4 });
    expect(copy.toGraph().tasks.get("first")!.warnings).to.eql({ OddWarning: "error" });
    expect([copy.subsets.get("late")!.description, copy.contracts[0]!.msg]).to.eql([
      "The end",
      "second must read what first writes",
    ]);
  });

  const text = `description: Café €\n${firstWith("\n      note: |\n        one\n        two")}`.replaceAll(
    "\n",
    "\r\n",
  );
  const FORMS = {
    "a BOM and CRLF": Buffer.from(`\uFEFF${text}`),
    "the fence and no-break spaces of a web page": Buffer.from(
      `\`\`\`yaml\n${text.replaceAll(": ", ":\u00A0")}\`\`\`\n`,
    ),
    "UTF-16": Buffer.from(`\uFEFF${text}`, "utf16le"),
    "big-endian UTF-16": Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
    "Windows-1252": Buffer.from(text.replace("€", "\x80"), "latin1"),
  };
  for (const [form, bytes] of Object.entries(FORMS)) {
    it(`loads the same when saved with ${form}`, async () => {
      const pipeline = await load(bytes);
      expect([pipeline.description, configOf(pipeline, "first").note]).to.eql(["Café €", "one\ntwo\n"]);
    });
  }
});
