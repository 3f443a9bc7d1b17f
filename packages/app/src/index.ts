/** Files in, results out: ingest, execute, export and report. Importing it declares the built-in names. @module */
export { builtInPlugins } from "./built-ins.js";
export { readAhead } from "./workspace.js";
export { runDemo } from "./demo.js";
export { ingestIntoRepository } from "./ingest.js";
export type { ExecutorListeners, PipelineForecast, PipelineResult, RunPipelineOptions } from "./options.js";
export { dryRunPipeline, runPipeline } from "./run-pipeline.js";
