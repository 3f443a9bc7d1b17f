/** One scheduler, with back ends for this thread, a pool of threads, and a queue of workers. @module */
export { startWorker, type RunningWorker, type WorkerOptions } from "./backends/queue-worker.js";
export { EmptyGraphError, PartialInputsWarning, RunAbortedError } from "./errors.js";
export { Executor } from "./executor.js";
export type {
  ExecutionOptions,
  ExecutorEvents,
  ExecutorOptions,
  QuantumError,
  QuantumEvent,
  QuantumResult,
  QuantumStatus,
  RunOptions,
  RunSummary,
  StatusCounts,
  TaskForecast,
  TaskSummary,
  WarningCount,
} from "./types.js";
