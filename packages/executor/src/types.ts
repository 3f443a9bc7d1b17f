import type { Butler, DatasetRef } from "#butler";
import type { DataId, Logger, TaskEvents, WarningPolicy, WarningRecord } from "#core";
import type { PipelineGraph } from "#pipeline";

/** How to run, as opposed to what to compute. None of it enters a fingerprint. */
export interface ExecutionOptions {
  /**
   * How many quanta run at once, each in a thread; 1 runs them in this one. By default there is one for each
   * core, but threads start only when enough work is ready to repay them.
   */
  readonly jobs?: number | undefined;
  /** A PostgreSQL URL. Quanta then go to the workers on that queue. */
  readonly queue?: string | undefined;
  /** Applied after each task's own policy. */
  readonly warnings?: WarningPolicy | undefined;
  /** Seconds after which a quantum fails. */
  readonly timeout?: number | undefined;
  /** How many more times a quantum is tried after it fails. Default 0. */
  readonly retries?: number | undefined;
  /** The most JavaScript heap that each thread may use, in MB. Pixels do not count. Default 4096. */
  readonly heapLimit?: number | undefined;
  /** Computes every quantum, even those that could be reused. */
  readonly force?: boolean | undefined;
  /**
   * Computes only the quantum of this name, which `skytask run` prints after a failure. It runs once, in this thread
   * and with no limits, for a debugger. The quanta before it are reused if they can be.
   */
  readonly quantum?: string | undefined;
  /** Starts no more quanta after the first failure. */
  readonly failFast?: boolean | undefined;
  /** Stops the run, which then rejects with `RunAbortedError`. Finished quanta are kept. */
  readonly signal?: AbortSignal | undefined;
}

/** Options of an `Executor`. */
export interface ExecutorOptions extends ExecutionOptions {
  /** The repository. */
  readonly butler: Butler;
  /** Receives the logs of all tasks, from threads and workers too. */
  readonly logger?: Logger | undefined;
}

/** What to run a pipeline on. Execution options given here replace the executor's. */
export interface RunOptions extends ExecutionOptions {
  /** The collections that are searched for inputs, before `output`. */
  readonly input?: string | readonly string[] | undefined;
  /** Inputs named one by one. No collection is searched for more of their types. */
  readonly datasets?: readonly DatasetRef[] | undefined;
  /** The TAGGED collection that names the current results. It is created if need be. */
  readonly output: string;
  /** Selects data IDs. */
  readonly where?: string | undefined;
  /** Values for the `:name` placeholders in `where`. */
  readonly bind?: Readonly<Record<string, unknown>> | undefined;
  /**
   * The name that `withLease` gave the run, if the caller holds its lease.
   * @internal
   */
  readonly run?: string | undefined;
  /**
   * Is told all that the run is to write, before it computes anything.
   * @internal
   */
  readonly onPlanned?: ((outputs: readonly DatasetRef[]) => void) | undefined;
}

/** How a quantum ended. One is `blocked` when something that it waits for has failed. */
export type QuantumStatus = "succeeded" | "reused" | "failed" | "blocked";

/** Numbers of quanta, by how they ended. */
export interface StatusCounts {
  /** Computed by this run. */
  readonly succeeded: number;
  /** Computed earlier, with the same fingerprint. */
  readonly reused: number;
  /** Ended by an error. */
  readonly failed: number;
  /** Not run, because of a failure. */
  readonly blocked: number;
}

/** Why a quantum failed. */
export interface QuantumError {
  /** The error's class. */
  readonly name: string;
  /** Its message, with those of its causes. */
  readonly message: string;
  /** Given for errors other than skytask's own, which are likely to be faults in code. It has only users' frames. */
  readonly stack?: string | undefined;
  /** As `stack`, with skytask's and Node's frames too. */
  readonly fullStack?: string | undefined;
}

/** Names a quantum. */
export interface QuantumEvent {
  /** Its task's label. */
  readonly label: string;
  /** Its data ID. */
  readonly dataId: DataId;
}

/** What became of a quantum. */
export interface QuantumResult extends QuantumEvent {
  /** How it ended. */
  readonly status: QuantumStatus;
  /** Whether it succeeded by having nothing to do. */
  readonly noWork: boolean;
  /** In seconds; for a reused quantum, what it took when it was computed. */
  readonly wallTime: number;
  /** All that it raised, ignored ones included. */
  readonly warnings: readonly WarningRecord[];
  /** What it wrote, the automatic datasets aside. */
  readonly outputs: readonly DatasetRef[];
  /** Why it failed. */
  readonly error?: QuantumError | undefined;
}

/** How often a task raised a class of warning. */
export interface WarningCount {
  /** The full name of the task or subtask. */
  readonly task: string;
  /** The warning's class. */
  readonly className: string;
  /** Over all quanta, ignored ones included. */
  readonly count: number;
  /** The first one's message. */
  readonly message: string;
}

/** What one task did in a run. */
export interface TaskSummary extends StatusCounts {
  /** Its label. */
  readonly label: string;
  /** Summed over its quanta, in seconds. */
  readonly wallTime: number;
  /** If it had no quanta, what left it none. */
  readonly explanation?: string | undefined;
}

/** What a run did. Its counts are of quanta. */
export interface RunSummary extends StatusCounts {
  /** The pipeline as it was run. */
  readonly graph: PipelineGraph;
  /** The TAGGED collection that names the results. */
  readonly output: string;
  /** The RUN collection that it wrote; undefined if everything was reused. */
  readonly run: string | undefined;
  /** From start to end, in seconds. */
  readonly wallTime: number;
  /** In the graph's order. */
  readonly tasks: readonly TaskSummary[];
  /** By task, then by data ID. */
  readonly quanta: readonly QuantumResult[];
  /** By task and class. */
  readonly warnings: readonly WarningCount[];
  /** The classes in warning policies that no warning matched, in case they are misspelt. */
  readonly unmatchedRules: readonly string[];
  /**
   * All that it was to write. Whatever another run has since put in these places is not its result.
   * @internal
   */
  readonly planned: readonly DatasetRef[];
}

/** What a run would do with one task. */
export interface TaskForecast {
  /** Its label. */
  readonly label: string;
  /** Each of its quanta, and whether it would be reused. */
  readonly quanta: readonly { readonly dataId: DataId; readonly isReused: boolean }[];
  /** Why those that are not reused would be computed, each reason once. */
  readonly reasons?: readonly string[];
  /** If it has no quanta, what left it none. */
  readonly explanation?: string | undefined;
}

/** The events of an executor, which include those of its tasks. */
export interface ExecutorEvents extends TaskEvents {
  /** The run is planned. */
  runStart: [event: { readonly total: number }];
  /** A quantum is handed to a thread or the queue, or starts in this thread. */
  quantumStart: [event: QuantumEvent];
  /** A quantum has ended, in whatever way, and that is recorded. */
  quantumEnd: [result: QuantumResult];
  /** All quanta have ended. */
  runEnd: [summary: RunSummary];
}
