import type { z } from "zod";
import type { TaskClass } from "../task-class.js";
import type { Task } from "../task.js";
import type { Config } from "./config.js";
import type { FileField, NestedField, SubtaskField } from "./fields.js";
import type { Retargeting } from "./retargeting.js";

/** Names that a config field cannot have. */
export type ReservedName = keyof Config | "connections" | "target" | "retarget" | "taskType";

/** The config of a task class. */
export type ConfigOf<T extends TaskClass> = InstanceType<T>["config"];

/** What can stand in for task `T`: any task with the public methods that `T` adds to `Task`. */
export type Substitute<T> = Task & {
  // As properties, so that the compiler checks the parameters strictly.
  [K in Exclude<keyof T, keyof Task> as T[K] extends (...args: never) => unknown ? K : never]: T[K] extends (
    ...args: infer Args
  ) => infer Result
    ? (...args: Args) => Result
    : never;
};

/** A config field from which `makeSubtask` builds a `T`. */
export interface SubtaskSlot<T> {
  /** For the compiler only: the type of the task. */
  readonly taskType: T;
}

/** What a subtask field offers beside the subtask's own config fields. */
export interface Subtask<T> extends SubtaskSlot<T> {
  /** The class that will be built. */
  readonly target: TaskClass;
  /** Swaps the class, keeping the overrides of fields that both configs have. Returns the new config. */
  retarget<R extends TaskClass<Substitute<T>>>(target: R): ConfigOf<R> & Subtask<T>;
}

/** The value of a registry field: the chosen `name`, and a config for each choice. */
export type Registry<R extends Readonly<Record<string, TaskClass>>> = Config &
  SubtaskSlot<InstanceType<R[keyof R]>> & {
    /** The subtask in use. */
    name: keyof R;
  } & { readonly [K in keyof R]: ConfigOf<R[K]> & Subtask<InstanceType<R[K]>> };

/** The value that a field declaration gives. */
export type FieldValue<F> =
  F extends SubtaskField<infer T extends Task>
    ? T["config"] & Subtask<T>
    : F extends NestedField<infer C>
      ? C
      : F extends FileField<infer Path>
        ? Path
        : z.output<F>;

/** The values that field declarations give. */
export type FieldValues<F> = { -readonly [K in keyof F]: FieldValue<F[K]> };

/** What may override a field whose value is `V`. */
export type FieldOverride<V> = V extends Config
  ? V extends Subtask<infer T>
    ? (ConfigOverrides<V> & { readonly target?: TaskClass<Substitute<T>> }) | Retargeting<Substitute<T>>
    : ConfigOverrides<V>
  : V extends readonly unknown[]
    ? Readonly<V>
    : V;

/** Changes to a config, nested as its fields are: `{ threshold: 3, background: { binSize: 32 } }`. */
export type ConfigOverrides<C> = {
  readonly [K in keyof C as K extends ReservedName ? never : K]?: FieldOverride<C[K]>;
};

/** A value that a field has had. */
export interface HistoryEntry {
  /** For a subtask field, the class. */
  readonly value: unknown;
  /** `default`, `setDefaults`, `command line`, `code`, or a file and line as `pipeline.yaml:12`. */
  readonly origin: string;
}

/** A field in which two configs differ. */
export interface ConfigDifference {
  /** The field's dotted path. */
  readonly path: string;
  /** The value in the config that was asked; undefined if it lacks the field. */
  readonly ours: unknown;
  /** The value in the other. */
  readonly theirs: unknown;
}
