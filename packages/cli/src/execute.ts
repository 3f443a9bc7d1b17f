import { dryRunPipeline, readAhead, runPipeline, type PipelineResult, type RunPipelineOptions } from "#app";
import { Pipeline } from "#pipeline";
import { ExitStatus } from "./exit-status.js";
import type { RunFlags } from "./flags.js";
import { debugCommand } from "./terminal/debug-command.js";
import { withInterrupt } from "./terminal/interrupt.js";
import { Screen } from "./terminal/screen.js";
import { describeForecast, describeResult } from "./terminal/summary.js";

/** A pipeline with the overrides of `-c`. */
export async function loadPipeline(
  location: string | Pipeline,
  overrides: readonly string[] = [],
): Promise<Pipeline> {
  const pipeline = typeof location === "string" ? await Pipeline.fromFile(location) : location;
  for (const override of overrides) pipeline.addConfigOverride(override);
  return pipeline.loadClasses();
}

/** Calls `run` with logs, a progress bar and Ctrl-C in place; then prints its summary and sets the exit status. */
export async function showRun<R extends PipelineResult>(
  flags: RunFlags,
  run: (options: RunPipelineOptions) => Promise<R>,
): Promise<R> {
  const screen = await Screen.open(flags.logLevel);
  const result = await withInterrupt(screen.logger, (signal) =>
    run({ ...flags, signal, logger: screen.logger, listeners: screen.listeners }),
  ).finally(() => screen.close());
  const { succeeded, reused, failed, blocked, skipped, obstructed } = result;
  if (flags.json) console.log(JSON.stringify({ succeeded, reused, failed, blocked }));
  (flags.json ? process.stderr : process.stdout).write(`${describeResult(result)}\n`);
  if (failed + blocked + skipped.length + obstructed.length > 0) process.exitCode = ExitStatus.failed;
  return result;
}

/** Does with a pipeline what the flags ask. `data` says what it runs on. */
export async function execute(
  location: string | Pipeline,
  flags: RunFlags,
  data: RunPipelineOptions,
): Promise<void> {
  readAhead({ ...flags, ...data });
  const pipeline = await loadPipeline(location, flags.config);
  if (!flags.dryRun) {
    const { quanta } = await showRun(flags, (options) => runPipeline(pipeline, { ...options, ...data }));
    const failure = quanta.find(({ error }) => error);
    if (failure && flags.quantum === undefined)
      console.error(`\nTo debug the first failure alone, in the main thread:\n  ${debugCommand(failure)}`);
    return;
  }
  const { logger } = await Screen.open(flags.logLevel);
  const forecast = await dryRunPipeline(pipeline, { ...flags, ...data, logger });
  const counts = forecast.tasks.map(({ label, quanta }) => ({
    label,
    quanta: quanta.length,
    reused: quanta.filter(({ isReused }) => isReused).length,
  }));
  console.log(flags.json ? JSON.stringify({ tasks: counts }) : describeForecast(forecast));
  if (forecast.skipped.length > 0) process.exitCode = ExitStatus.failed;
}
