import { join } from "node:path";
import type { DatasetRef } from "#butler";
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
import { loadPlotting, pluginsOf, renderReport } from "#report";
import { builtInPlugins } from "./built-ins.js";
import { certifyResults } from "./certify.js";
import type { RunPipelineOptions } from "./options.js";
import type { Workspace } from "./workspace.js";

const REPORT = "report.html";

/** Writes a run's results and its report into the output folder. */
export class Publisher {
  #running: RunningExport | undefined;

  constructor(
    private readonly workspace: Workspace,
    private readonly options: RunPipelineOptions,
    /** The dataset types to export; undefined for all. */
    private readonly only: ReadonlySet<string> | undefined,
  ) {}

  /** Gets ready for the results of a run that has been planned. */
  expect(planned: readonly DatasetRef[]): void {
    const { butler, graph } = this.workspace;
    this.#running = new RunningExport(butler, planned, () => this.#exportOptions());
    // A failure shows when the libraries are needed.
    if ([...pluginsOf(graph).keys()].some(({ report }) => report)) loadPlotting().catch(() => undefined);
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
      signal?.aborted ? undefined : renderReport(butler, summary, { ...data, logger }),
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
    const { files, tableFormat, signal } = this.options;
    const hasOtherTypes = (await butler.queryDatasetTypes()).some(
      ({ name }) => !graph.datasetTypes.has(name),
    );
    return {
      collections: data.output,
      out,
      only: this.only,
      keep: files?.map((file) => (typeof file === "string" ? file : file.path)),
      plugins: [...(hasOtherTypes ? await builtInPlugins() : []), ...pluginsOf(graph).keys()],
      tableFormat,
      signal,
    };
  }
}
