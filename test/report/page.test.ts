import { existsSync, readFileSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect } from "chai";
import { chromium } from "playwright-core";
import { Pipeline, runPipeline } from "skytask";
import type { Plugin } from "skytask/report";
import { PeakTask } from "../../examples/tasks/peak.js";
import { temporaryFolder } from "../support/files.js";
import { silent, writeField, writeFrame } from "../support/images.js";

const BROWSER = (process.env.PATH ?? "")
  .split(delimiter)
  .map((folder) => join(folder, "chromium"))
  .find((path) => existsSync(path));
const FLAGS = [
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
];

describe("report.html", () => {
  it("shows tasks, warnings, pictures, the graph and config in a browser, loading nothing and keeping names as text", async function () {
    if (!BROWSER) this.skip();
    const folder = temporaryFolder();
    const name = "<img src=x onerror=alert(1)>.fits";
    const pipeline = await Pipeline.fromFile("photometry");
    pipeline.description = "</title><script>alert(1)</script>";
    const files = [await writeField(folder, name), await writeFrame(folder, "blank.fits")];
    const { report } = await runPipeline(pipeline, { files, out: join(folder, "out"), logger: silent });

    const browser = await chromium.launch({ executablePath: BROWSER, args: FLAGS, timeout: 0 });
    try {
      const page = await browser.newPage();
      const happenings: string[] = [];
      page.on("request", (request) => request.url().startsWith("data:") || happenings.push(request.url()));
      page.on("console", (message) => happenings.push(message.text()));
      await page.goto(pathToFileURL(report!).href, { timeout: 0 });
      expect(happenings).to.eql([pathToFileURL(report!).href]);
      expect(await page.locator("h2").allInnerTexts()).to.eql(["Tasks", "Photometry", "Pipeline", "Config"]);
      expect([await page.title(), await page.locator("script, img").count()]).to.eql([
        pipeline.description,
        0,
      ]);
      expect(await page.locator("main").innerText())
        .to.include(name)
        .and.include("InstrumentalMagnitudesWarning")
        .and.include("calibrated_image");
      expect(await page.locator("svg.picture ellipse").count()).to.be.at.least(20);
      await page.getByText("calibrate (CalibrateImageTask)").click({ timeout: 0 });
      expect(await page.locator("details[open]").innerText()).to.include("background.binSize");
    } finally {
      await browser.close();
    }
  });

  it("stays small when a thousand quanta fail", async () => {
    const folder = temporaryFolder();
    const files = [];
    for (let index = 0; index < 1000; index++) files.push(await writeFrame(folder, `${index}.fits`));
    const pipeline = new Pipeline().addTask("peak", PeakTask, { threshold: 99 });
    const { report, failed } = await runPipeline(pipeline, {
      files,
      out: join(folder, "out"),
      logger: silent,
      warnings: "error",
    });
    expect([failed, statSync(report!).size < 50_000]).to.eql([1000, true]);
  });

  it("survives a section that cannot be drawn", async () => {
    class Broken extends PeakTask {
      static plugin: Plugin = {
        report: { title: "Peaks", render: () => Promise.reject(new Error("No ink.")) },
      };
    }
    const folder = temporaryFolder();
    const options = { files: [await writeFrame(folder, "a.fits")], out: join(folder, "out"), logger: silent };
    const { report } = await runPipeline(new Pipeline().addTask("peak", Broken), options);
    expect(readFileSync(report!, "utf8")).to.include("cannot be drawn: No ink.");
  });
});
