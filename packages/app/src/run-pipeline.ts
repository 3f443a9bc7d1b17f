import { createLogger, levelName, rootLogger, type DataId, type Logger, type LogLevel } from "#core";
import { Executor, RunAbortedError, type ExecutorEvents } from "#executor";
import { Pipeline, type PipelineGraph } from "#pipeline";
import type { PipelineForecast, PipelineResult, RunPipelineOptions } from "./options.js";
import { withWorkspace, type Workspace } from "./workspace.js";

type Namer = (dataId: DataId) => string;

async function graphOf(pipeline: Pipeline | string): Promise<PipelineGraph> {
  return (
    typeof pipeline === "string" ? await Pipeline.fromFile(pipeline) : await pipeline.loadClasses()
  ).toGraph();
}

async function namerOf({ butler, data }: Workspace): Promise<Namer> {
  const { DataNames } = await import("#datasets");
  const dataIds = data.datasets?.length
    ? data.datasets.map(({ dataId }) => dataId)
    : await butler.queryDataIds(["detector", "exposure"]);
  const names = await DataNames.load(butler, dataIds);
  return (dataId) => names.title(dataId);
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
  const { jobs, queue, warnings, timeout, retries, heapLimit, force, failFast, signal } = options;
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
    failFast,
    signal,
  });
  for (const [name, listener] of Object.entries(options.listeners ?? {})) {
    executor.on(name as keyof ExecutorEvents, listener as () => void);
  }
  return executor;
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
  return withWorkspace(await graphOf(pipeline), { ...options, isDry: false }, async (workspace) => {
    const { butler, graph, data, skipped } = workspace;
    const titleOf = await namerOf(workspace);
    const summary = await executorFor(workspace, options, titleOf)
      .run(graph, data)
      .catch((error: unknown) => {
        if (error instanceof RunAbortedError) return error.summary;
        throw error;
      });
    const { publish } = await import("./publish.js");
    const published = await publish(workspace, summary, options, options.logger ?? rootLogger);
    if (options.signal?.aborted) throw new RunAbortedError(summary);
    return { ...summary, ...published, repo: butler.root, skipped, titleOf };
  });
}

/** What {@link runPipeline} would compute and reuse. It writes no results, and creates no repository. */
export async function dryRunPipeline(
  pipeline: Pipeline | string,
  options: RunPipelineOptions = {},
): Promise<PipelineForecast> {
  return withWorkspace(await graphOf(pipeline), { ...options, isDry: true }, async (workspace) => {
    const titleOf = await namerOf(workspace);
    const tasks = await executorFor(workspace, options, titleOf).dryRun(workspace.graph, workspace.data);
    return { tasks, skipped: workspace.skipped, titleOf };
  });
}
