import {
  DatastoreError,
  withExposureNames,
  type Datastore,
  type DimensionRecord,
  type StorageClass,
  type StoredDataset,
} from "#butler";
import {
  childLogger,
  countOf,
  createLogger,
  isTaskClass,
  overridesOf,
  reclaimPixels,
  withWarningHandler,
  type Logger,
  type LogRecord,
  type TaskOptions,
  type TaskWarning,
  type WarningRecord,
} from "#core";
import { logStorage, metadataStorage, NoWorkFound, type AnyPipelineTask, type TaskNode } from "#pipeline";
import { describeError, PartialInputsWarning } from "../errors.js";
import { JobContext } from "./context.js";
import { producedDigest, type Fault, type Outcome, type QuantumJob, type QuantumMessage } from "./job.js";
import { withProcessWarnings } from "./process-warnings.js";

/** Where a quantum is computed. */
export interface Workplace {
  readonly datastore: Datastore;
  readonly report: (message: QuantumMessage) => void;
  /** Sees the task before it runs. */
  readonly prepare?: (task: AnyPipelineTask) => void;
  /** Sees what was thrown, of which the outcome has only a description. */
  readonly onFailure?: (cause: unknown) => void;
}

/** Stages a quantum's `_metadata` or `_log`, if it has one. */
export async function stageAutomatic<T>(
  datastore: Datastore,
  job: QuantumJob,
  connection: string,
  value: T,
  storageClass: StorageClass<T>,
): Promise<StoredDataset[]> {
  const ref = job.outputs[connection]?.[0];
  if (!ref) return [];
  return [
    await datastore.stage(ref, value, storageClass, {
      digest: producedDigest(job.fingerprint, connection, ref),
    }),
  ];
}

function construct(node: TaskNode, options: TaskOptions): AnyPipelineTask {
  const early: TaskWarning[] = [];
  const task = withWarningHandler(
    (warning) => early.push(warning),
    () => new node.taskClass(options as never),
  );
  for (const warning of early) task.warn(warning);
  return task as AnyPipelineTask;
}

/** Runs the task unless it lacks inputs, and says whether it had nothing to do. */
async function runTask(
  task: AnyPipelineTask,
  node: TaskNode,
  job: QuantumJob,
  context: JobContext,
): Promise<boolean> {
  try {
    const short = node.inputs.find(({ connection, minimum }) => job.inputs[connection]!.length < minimum);
    if (short) throw new NoWorkFound(`Too few datasets of type "${short.datasetType}" were written.`);
    if (job.failedInputs > 0) {
      task.warn(
        new PartialInputsWarning(
          `The result lacks ${countOf(job.failedInputs, "input")}, whose tasks failed.`,
        ),
      );
    }
    await task.timer("quantum", () =>
      task.runQuantum(context, context.refsOf("inputs"), context.refsOf("outputs")),
    );
    return false;
  } catch (error) {
    if (!(error instanceof NoWorkFound)) throw error;
    task.log.info(`No work found. ${error.message}`.trim());
    return true;
  } finally {
    await context.close();
  }
}

/** Only the compiler can tell whether a subtask fits its place, and YAML never meets the compiler. */
function noteRetargeting({ config }: TaskNode, log: Logger): void {
  for (const { key, value } of overridesOf(config)) {
    if (isTaskClass(value))
      log.error(
        `"${key}" is ${value.name}. Check that it takes and returns what the subtask that it replaces does.`,
      );
  }
}

function faultBehind(error: unknown): Fault | undefined {
  // A dataset that is missing or damaged has no cause; one that the system would not read or write has.
  if (error instanceof DatastoreError) return error.cause === undefined ? "folder" : "machine";
  if (!(error instanceof Error)) return undefined;
  return "syscall" in error ? "machine" : faultBehind(error.cause);
}

/** Computes one quantum in this thread. It never rejects, and after a failure leaves nothing staged but the log. */
export async function computeQuantum(
  node: TaskNode,
  job: QuantumJob,
  { datastore, report, prepare, onFailure }: Workplace,
): Promise<Outcome> {
  reclaimPixels();
  const start = performance.now();
  const { label, dataId } = job;
  const records: LogRecord[] = [];
  const warnings: WarningRecord[] = [];
  const logger = createLogger({
    level: job.logLevel,
    sink(event) {
      records.push(event);
      // The executor logs warnings from their events, since only it can apply `once` across quanta.
      if (!("warning" in event)) report({ kind: "log", event });
    },
  });
  const listeners: TaskOptions["listeners"] = {
    warning(event) {
      const { action, ...record } = event;
      warnings.push(record);
      report({ kind: "warning", event });
    },
    timer: (event) => report({ kind: "timer", event }),
    progress: (event) => report({ kind: "progress", event }),
  };
  const context = new JobContext(node, job, datastore);
  const datasets: StoredDataset[] = [];
  const notes = (noWork: boolean): Omit<Outcome, "datasets"> => ({
    noWork,
    warnings,
    wallTime: (performance.now() - start) / 1000,
  });

  try {
    const noWork = await withProcessWarnings(childLogger(logger, { task: label, dataId }), () => {
      const task = construct(node, {
        config: node.config,
        name: label,
        logger,
        warnings: node.warnings,
        dataId,
        listeners,
      });
      prepare?.(task);
      return runTask(task, node, job, context).then(async (foundNoWork) => {
        datasets.push(
          ...(await stageAutomatic(datastore, job, "_metadata", task.getFullMetadata(), metadataStorage)),
        );
        return foundNoWork;
      });
    });
    datasets.push(...(await stageAutomatic(datastore, job, "_log", records, logStorage)));
    return { datasets: [...context.staged.values(), ...datasets], ...notes(noWork) };
  } catch (cause) {
    onFailure?.(cause);
    const described = describeError(cause);
    const recordsOf = (name: string): DimensionRecord[] =>
      job.records.flatMap(({ dimension, record }) => (dimension === name ? [record] : []));
    const error = { ...described, message: withExposureNames(described.message, recordsOf) };
    if (cause instanceof TypeError && error.stack)
      noteRetargeting(node, childLogger(logger, { task: label, dataId }));
    records.push(failureRecord(job, error));
    // The quantum's own error is the one to report, even if a full disk also refuses its log.
    await datastore.discard([...context.staged.values(), ...datasets]).catch(() => undefined);
    const log = await stageAutomatic(datastore, job, "_log", records, logStorage).catch(() => []);
    return { datasets: log, error, fault: faultBehind(cause), ...notes(false) };
  }
}

/** The last entry in the log of a quantum that failed. */
export function failureRecord(
  { label }: QuantumJob,
  { name, message, stack }: NonNullable<Outcome["error"]>,
): LogRecord {
  return { level: 50, time: Date.now(), task: label, msg: `${name}: ${message}`, stack };
}
