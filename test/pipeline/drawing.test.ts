import { spawnSync } from "node:child_process";
import { expect } from "chai";
import fc from "fast-check";
import { drawDot, drawSvg, drawText, input, prerequisite } from "skytask";
import { exposureStorage, imageStorage } from "skytask/datasets";
import { generatePipeline } from "./generated.js";
import { pipelineOf, reads, wired, writes } from "./wiring.js";

/** Reads a drawing as a person would: from each node, along the row above it, and up each line that joins. */
function edgesIn(drawing: string) {
  const rows = drawing.split("\n");
  const namesAt = (row: number) => /(\w[\w, ]*):/.exec(rows[row]!)![1]!.split(", ");
  const edges: string[] = [];
  for (let row = 2; row < rows.length; row += 2) {
    const [joins, own] = [rows[row - 1]!, rows[row]!.search(/[■○▥◍]/)];
    let [left, right] = [own, own];
    while (joins[left - 1] === "─") left -= 2;
    while (joins[right + 1] === "─") right += 2;
    for (let column = left; column <= right; column += 2) {
      if (!(column === own ? /[│├┤┴┼╰╯]/ : /[├┤┴┼╰╯]/).test(joins[column] ?? "")) continue;
      let top = row - 2;
      while (!/[■○▥◍]/.test(rows[top]![column]!)) expect(rows[top--]![column]).to.match(/[│├┤┼]/);
      edges.push(...namesAt(top).flatMap((from) => namesAt(row).map((to) => `${from}>${to}`)));
    }
  }
  return edges.sort();
}

const FRAME = ["exposure", "detector"];
const image = { storageClass: exposureStorage };
const calibration = (name: string) => prerequisite({ name, ...image, dimensions: ["detector"] });
const isr = wired(FRAME, {
  raw: reads("raw", image),
  bias: calibration("bias"),
  dark: calibration("dark"),
  stats: writes("stats"),
  clean: writes("clean", image),
});
const measure = wired(["visit", "detector"], {
  pixels: input({ name: "clean.image", storageClass: imageStorage, dimensions: FRAME }),
});

describe("the text drawing", () => {
  it("runs down the spine, with side inputs merged before their consumer and dead ends after their producer", () => {
    expect(drawText(pipelineOf({ measure, isr }).toGraph()).split("\n")).to.eql([
      "  ○  raw: {detector, exposure} Exposure",
      "  │",
      "◍ │  dark, bias: {detector} Exposure",
      "╰─┤",
      "  ■  isr: {detector, exposure}",
      "╭─┤",
      "○ │  stats: {detector, exposure} Json",
      "  │",
      "  ○  clean: {detector, exposure} Exposure",
      "  │",
      "  ■  measure: {detector, visit}",
    ]);
  });

  it("cuts text that is too wide, and gives it in full below", () => {
    const lines = drawText(pipelineOf({ isr, measure }).toGraph(), { datasetTypes: false, width: 28 }).split(
      "\n",
    );
    expect(lines).to.eql([
      "■  isr: {detector, exposure}",
      "│",
      "■  measure: {detector,...[1]",
      "[1]",
      "  measure: {detector, visit}",
    ]);
  });

  it("shows every edge of a generated pipeline, and no other", () => {
    const property = fc.property(fc.integer({ min: 1, max: 60 }), fc.nat(), (size, seed) => {
      const { graph, edges } = generatePipeline(size, seed);
      expect(edgesIn(drawText(graph))).to.eql(edges.toSorted());
      const pairs = edges.map((edge) => edge.split(">") as [string, string]);
      const betweenTasks = pairs
        .filter(([from]) => from.startsWith("t"))
        .flatMap(([task, type]) => pairs.filter(([from]) => from === type).map(([, to]) => `${task}>${to}`));
      expect(edgesIn(drawText(graph, { datasetTypes: false }))).to.eql([...new Set(betweenTasks)].sort());
    });
    fc.assert(property, { seed: 1, numRuns: 60, examples: [[60, 1]] });
  });
});

describe("the DOT and SVG drawings", () => {
  const pipeline = pipelineOf({ isr, measure, odd: wired(['we"ird<>\\'], { odd: writes("odd") }) });
  pipeline.description = 'A "quoted" <description>\\';

  it("dash prerequisites and label components", () => {
    const dot = drawDot(pipeline.toGraph());
    expect(dot)
      .to.match(/^digraph Pipeline \{/)
      .and.match(/dark" -> "task:isr" \[style=dashed\]/)
      .and.match(/"task:measure" \[label="\.image"\]/);
  });

  it("keep quotes and angle brackets as text", async () => {
    expect(await drawSvg(pipeline.toGraph())).to.include("we&quot;ird&lt;&gt;");
  });

  it("are accepted by unflatten and dot", function () {
    if (spawnSync("unflatten", ["-?"]).error) this.skip();
    for (const graph of [pipeline.toGraph(), generatePipeline(60, 1).graph]) {
      const flat = spawnSync("unflatten", ["-l", "3"], { input: drawDot(graph), encoding: "utf8" });
      const drawn = spawnSync("dot", ["-Tsvg"], { input: flat.stdout, encoding: "utf8" });
      expect([flat.status, flat.stderr, drawn.status, drawn.stderr]).to.eql([0, "", 0, ""]);
      for (const label of graph.tasks.keys()) expect(drawn.stdout).to.include(label);
    }
  });
});
