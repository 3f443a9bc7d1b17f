import type { DataId } from "./data-id.js";
import type { WarningAction } from "./warnings/policy.js";
import type { WarningRecord } from "./warnings/task-warning.js";

/** Says where an event came from. */
export interface TaskEvent {
  /** The task's full name. */
  readonly task: string;
  /** The data being processed, in a pipeline. */
  readonly dataId?: DataId;
}

/** A warning was raised. Ignored warnings are events too. */
export interface WarningEvent extends WarningRecord {
  /** What the policy made of it. */
  readonly action: WarningAction;
}

/** A timed block ended. */
export interface TimerEvent extends TaskEvent {
  /** The timer's name. */
  readonly name: string;
  /** In seconds. */
  readonly wallTime: number;
  /** In seconds, over all of the process's threads. */
  readonly cpuTime: number;
}

/** A task said how far it has come. */
export interface ProgressEvent extends TaskEvent {
  /** Steps finished. */
  readonly done: number;
  /** Steps in all. */
  readonly total: number;
  /** What is being done. */
  readonly message?: string;
}

/** The events of a task. Those of a subtask also reach its ancestors and the executor. */
export interface TaskEvents {
  /** A warning was raised. */
  warning: [event: WarningEvent];
  /** A timed block ended. */
  timer: [event: TimerEvent];
  /** The task said how far it has come. */
  progress: [event: ProgressEvent];
}

/** Every key of {@link TaskEvents}. */
export const TASK_EVENT_NAMES = ["warning", "timer", "progress"] as const;
