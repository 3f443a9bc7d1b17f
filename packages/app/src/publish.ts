import { join } from "node:path";
import type { Butler, DatasetRef } from "#butler";
import { messageOf, rootLogger } from "#core";
import {
  exportCollection,
  exportFile,
  removeExportedFile,
  RunningExport,
  type ExportOptions,
  type ExportResult,
} from "#datasets";
import type { QuantumResult, RunSummary } from "#executor";
import type { PipelineGraph } from "#pipeline";
import { Drawings, graphSection, loadPlotting, pluginsOf, renderReport } from "#report";
import { builtInPlugins } from "./built-ins.js";
import { certifyResults } from "./certify.js";
import type { RunPipelineOptions } from "./options.js";
import { pathsOf, type Workspace } from "./workspace.js";

const REPORT = "report.html";

/** Starts on the parts of the report that need no results, in the gaps where a run waits for the disk. */
export async function beginReport(butler: Butler, graph: PipelineGraph): Promise<Drawings> {
  // Any failure shows when the report is drawn.
  const drawings = new Drawings(await butler.runs.latestReport().catch(() => undefined));
  graphSection(graph, drawings).catch(() => undefined);
  return drawings;
}

/** Writes a run's results and its report into the output folder. */
export class Publisher {
  #running: RunningExport | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly options: RunPipelineOptions,
    /** The dataset types to export; undefined for all. */
    private readonly only: ReadonlySet<string> | undefined,
    private readonly drawings: Drawings,
  ) {}

  /** Gets ready for the results of a run that has been planned. */
  expect(planned: readonly DatasetRef[]): void {
    this.#running = new RunningExport(this.workspace.butler, planned, () => this.#exportOptions());
  }

  /** Starts to load the plotting libraries, if the report has a use for them. A failure shows when they are needed. */
  prepareToPlot(): void {
    const sections = [...pluginsOf(this.workspace.graph).keys()].flatMap(({ report }) => report ?? []);
    if (sections.some(({ usesPlot = true }) => usesPlot)) loadPlotting().catch(() => undefined);
  }

  /** Starts to export what a quantum has computed. */
  take({ status, outputs }: QuantumResult): void {
    if (status === "succeeded") this.#running?.add(outputs);
  }

  /** Waits for the files that are being written. */
  async stop(): Promise<void> {
    await this.#running?.stop();
  }

  /** Brings the folder up to date. After an abort it only removes what is out of date. */
  async finish(run: string, summary: RunSummary): Promise<ExportResult & { report: string | undefined }> {
    const { butler, graph, out, data } = this.workspace;
    const { signal, logger = rootLogger } = this.options;
    if (!signal?.aborted) await certifyResults(butler, graph, data.output);
    // Files are copied and synced by other threads, so the report is drawn meanwhile.
    const [{ files, obstructed }, page] = await Promise.all([
      this.#exportRest(summary),
      signal?.aborted
        ? undefined
        : renderReport(butler, summary, { ...data, logger, drawings: this.drawings }),
    ]);
    if (page === undefined || signal?.aborted) {
      await removeExportedFile(out, REPORT);
      return { files, obstructed, report: undefined };
    }
    await butler.runs.keepReport(run, page).catch((error: unknown) => {
      logger.warn("The repository keeps no copy of this run's report: %s", messageOf(error));
    });
    const report = join(out, REPORT);
    return (await exportFile(out, REPORT, page))
      ? { files, obstructed, report }
      : { files, obstructed: [...obstructed, report], report: undefined };
  }

  /** The tables that the graph's plug-ins make of the exported files. */
  async highlightsOf({ files }: ExportResult): Promise<string[][][]> {
    const tables = await Promise.all(
      [...pluginsOf(this.workspace.graph).keys()].flatMap(({ summarize }) => summarize?.(files) ?? []),
    );
    return tables.filter((rows) => rows.length > 1);
  }

  async #exportRest({ planned, quanta }: RunSummary): Promise<ExportResult> {
    await this.stop();
    const run = { planned, outputs: quanta.flatMap(({ outputs }) => outputs) };
    return exportCollection(this.workspace.butler, { ...(await this.#exportOptions()), run });
  }

  async #exportOptions(): Promise<ExportOptions> {
    const { butler, graph, out, data } = this.workspace;
    const { tableFormat, signal } = this.options;
    const hasOtherTypes = (await butler.queryDatasetTypes()).some(
      ({ name }) => !graph.datasetTypes.has(name),
    );
    return {
      collections: data.output,
      out,
      only: this.only,
      keep: pathsOf(this.options),
      plugins: [...(hasOtherTypes ? await builtInPlugins() : []), ...pluginsOf(graph).keys()],
      tableFormat,
      signal,
    };
  }
}
