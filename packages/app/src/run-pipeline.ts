import type { Butler } from "#butler";
import {
  createLogger,
  levelName,
  reclaimPixels,
  rootLogger,
  type DataId,
  type Logger,
  type LogLevel,
} from "#core";
import { Executor, RunAbortedError, withLease, type ExecutorEvents } from "#executor";
import { Pipeline, type PipelineGraph } from "#pipeline";
import { typesToExport } from "./export-choice.js";
import type { PipelineForecast, PipelineResult, RunPipelineOptions } from "./options.js";
import type { Publisher } from "./publish.js";
import { outputOf, readAhead, withRepository, type Workspace } from "./workspace.js";

type Namer = (dataId: DataId) => string;

async function graphOf(pipeline: Pipeline | string): Promise<PipelineGraph> {
  return (
    typeof pipeline === "string" ? await Pipeline.fromFile(pipeline) : await pipeline.loadClasses()
  ).toGraph();
}

async function namerOf(
  butler: Butler,
  dataIds: readonly DataId[],
  dimensions?: readonly string[],
): Promise<Namer> {
  const { DataNames } = await import("#datasets");
  const names = await DataNames.load(butler, dataIds, dimensions);
  return (dataId) => names.title(dataId);
}

/** For logs, which need names before the run is planned. */
async function namerOfInputs({ butler, graph, data: { datasets = [] } }: Workspace): Promise<Namer> {
  const dimensions = [...graph.tasks.values()].flatMap((task) => task.dimensions);
  const frames =
    datasets.length > 0
      ? datasets.map(({ dataId }) => dataId)
      : await butler.queryDataIds(["detector", "exposure"]);
  return namerOf(
    butler,
    frames,
    dimensions.filter((name) => butler.dimensions.has(name)),
  );
}

/** Passes records on, with their data named as a user knows it. */
function withSubjects(logger: Logger, titleOf: Namer): Logger {
  return createLogger({
    level: logger.level as LogLevel,
    sink: ({ level, time, msg, ...fields }) =>
      logger[levelName(level)](
        { ...fields, subject: fields.dataId && titleOf(fields.dataId) },
        "%s",
        msg ?? "",
      ),
  });
}

function executorFor({ butler }: Workspace, options: RunPipelineOptions, titleOf: Namer): Executor {
  const { jobs, queue, warnings, timeout, retries, heapLimit, force, quantum, failFast, signal } = options;
  const logger = withSubjects(options.logger ?? rootLogger, titleOf);
  const executor = new Executor({
    butler,
    logger,
    jobs,
    queue,
    warnings,
    timeout,
    retries,
    heapLimit,
    force,
    quantum,
    failFast,
    signal,
  });
  for (const [name, listener] of Object.entries(options.listeners ?? {})) {
    executor.on(name as keyof ExecutorEvents, listener as () => void);
  }
  return executor;
}

async function runAndPublish(
  workspace: Workspace,
  publisher: Publisher,
  run: string,
  options: RunPipelineOptions,
): Promise<PipelineResult> {
  const { butler, graph, data, skipped } = workspace;
  const titleOf = await namerOfInputs(workspace);
  try {
    const summary = await executorFor(workspace, options, titleOf)
      .once("quantumStart", () => publisher.prepareToPlot())
      .on("quantumEnd", (result) => publisher.take(result))
      .run(graph, { ...data, run, onPlanned: (outputs) => publisher.expect(outputs) })
      .catch((error: unknown) => {
        if (error instanceof RunAbortedError) return error.summary;
        throw error;
      });
    reclaimPixels(true);
    const published = await publisher.finish(run, summary);
    if (options.signal?.aborted) throw new RunAbortedError(summary);
    const highlights = await publisher.highlightsOf(published);
    return { ...summary, ...published, highlights, repo: butler.root, skipped, titleOf };
  } finally {
    await publisher.stop();
  }
}

/**
 * What `skytask run` does: ingests the files, runs the pipeline, exports the results and writes the report.
 * `pipeline` may be a YAML file or a built-in name. A failed quantum or an unreadable image does not reject,
 * so look at `failed` and `skipped`.
 */
export async function runPipeline(
  pipeline: Pipeline | string,
  options: RunPipelineOptions = {},
): Promise<PipelineResult> {
  const terms = { output: outputOf(options), logger: options.logger ?? rootLogger, signal: options.signal };
  readAhead(options);
  const graph = await graphOf(pipeline);
  const exported = typesToExport(graph, options);
  return withRepository(graph, { ...options, isDry: false }, (butler, ingest) =>
    withLease(butler, terms, async (run) => {
      const { beginReport, Publisher } = await import("./publish.js");
      const drawings = await beginReport(butler, graph);
      const workspace = await ingest();
      return runAndPublish(workspace, new Publisher(workspace, options, exported, drawings), run, options);
    }),
  );
}

/** What {@link runPipeline} would compute and reuse. It changes no collection or record, and creates no repository. */
export async function dryRunPipeline(
  pipeline: Pipeline | string,
  options: RunPipelineOptions = {},
): Promise<PipelineForecast> {
  const given = await graphOf(pipeline);
  typesToExport(given, options);
  return withRepository(given, { ...options, isDry: true }, async (butler, ingest) => {
    const { graph, data, skipped } = await ingest();
    const tasks = await new Executor({ butler, force: options.force }).dryRun(graph, data);
    return {
      tasks,
      skipped,
      titleOf: await namerOf(
        butler,
        tasks.flatMap(({ quanta }) => quanta.map(({ dataId }) => dataId)),
      ),
    };
  });
}
