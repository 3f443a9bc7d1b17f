import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "chai";
import { Pipeline, runPipeline, type RunPipelineOptions } from "skytask";
import { chart, type ChartAxis, type Html } from "skytask/report";
import { temporaryFolder } from "../support/files.js";
import { silent, writeFrame } from "../support/images.js";

const dotsOf = ({ markup }: Html) =>
  Array.from(markup.matchAll(/<circle cx="(.*?)" cy="(.*?)"/g), ([, x, y]) => [Number(x), Number(y)]);

/** The numbers under the horizontal axis, with their places. */
const ticksOf = ({ markup }: Html) =>
  Array.from(markup.matchAll(/<text x="([\d.]+)" y="213"[^>]*>(.*?)</g), ([, x, label]) => [
    label,
    Number(x),
  ]);

const along = (x: Omit<ChartAxis, "title">, values: number[]) =>
  chart({
    x: { title: "x", ...x },
    y: { title: "y", limits: [0, 1] },
    marks: [{ shape: "dots", points: values.map((value) => ({ x: value, y: 0.25 })) }],
  });

describe("a chart", () => {
  it("places values in proportion, with y upwards, and those beyond its limits at its ends", () => {
    const drawn = along({ limits: [-0.2, 0.4] }, [-0.2, 0, 9, NaN, Infinity]);
    expect(dotsOf(drawn)).to.eql([
      [0, 150],
      [100, 150],
      [300, 150],
    ]);
    expect(ticksOf(drawn)).to.eql(
      ["−0.2", "−0.1", "0", "0.1", "0.2", "0.3", "0.4"].map((label, k) => [label, 50 * k]),
    );
  });

  it("spaces decades evenly, and leaves out what has no logarithm", () => {
    const drawn = along({ isLog: true, limits: [1, 1000] }, [10, 0, -1]);
    expect(dotsOf(drawn)).to.eql([[100, 150]]);
    expect(ticksOf(drawn)).to.eql([
      ["1", 0],
      ["10", 100],
      ["100", 200],
      ["1000", 300],
    ]);
  });

  for (const isLog of [false, true]) {
    it(`labels any ${isLog ? "logarithmic" : "linear"} range with a few distinct numbers`, () => {
      for (const values of [
        [],
        [3],
        [3, 3 + 1e-15],
        [3.1, 3.1001],
        [1e-30, 1e30],
        [0.9, 12],
        [2.5, 30],
        [1e7, 3e7],
      ]) {
        const drawn = along({ isLog }, values);
        const labels = ticksOf(drawn).map(([label]) => label);
        expect(new Set(labels).size, String(values)).to.equal(labels.length).and.be.within(2, 9);
        expect(dotsOf(drawn)).to.have.length(values.length);
        expect(drawn.markup).not.to.match(/NaN|Infinity/);
      }
    });
  }

  it("shades by value, and keeps titles and labels as text", () => {
    const { markup } = chart({
      x: { title: "<x>" },
      y: { title: '"y"' },
      shades: { title: "<s>", limits: [0, 4], colors: ["#000000", "#c80000"] },
      marks: [{ shape: "dots", points: [{ x: 0, y: 0 }], color: 1, label: "<l>" }],
    });
    expect(markup)
      .to.include('<g fill="#320000">')
      .and.not.match(/<[xsl]>|"y"/);
  });
});

describe("a report's section", () => {
  const TASK_FILE = `
    import { PeakTask } from ${JSON.stringify(new URL("../../examples/tasks/peak.ts", import.meta.url).href)};
    import { html } from "skytask/report";
    let drawings = 0;
    export class ShownTask extends PeakTask {
      static plugin = { report: { title: "Peaks", usesPlot: false, render: async () => html\`<p>Drawing \${++drawings}</p>\` } };
    }`;

  it("is drawn again only if something was computed, or it would be drawn from something else", async () => {
    const folder = temporaryFolder({ "shown.ts": TASK_FILE });
    const [a, b] = [await writeFrame(folder, "a.fits"), await writeFrame(folder, "b.fits", 1)];
    async function shown(options: RunPipelineOptions, threshold = 5) {
      const pipeline = new Pipeline().addTask("peak", `${join(folder, "shown.ts")}#ShownTask`, { threshold });
      const { report, succeeded } = await runPipeline(pipeline, {
        out: join(folder, "out"),
        logger: silent,
        ...options,
      });
      const page = readFileSync(report!, "utf8");
      expect(page).to.match(/class="graph">.*<svg[^]*peak_summary[^]*<\/svg>/);
      return [succeeded, Number(/Drawing (\d+)/.exec(page)![1])];
    }
    expect(await shown({ files: [a, b] })).to.eql([2, 1]);
    expect(await shown({ files: [a, b] })).to.eql([0, 1]);
    expect(await shown({ files: [a, b] })).to.eql([0, 1]);
    expect(await shown({ files: [a] })).to.eql([0, 2]);
    expect(await shown({ files: [a] }, 6)).to.eql([1, 3]);
    expect(await shown({ files: [a] })).to.eql([0, 4]);
    expect(await shown({ files: [a], force: true })).to.eql([1, 5]);
  });
});
