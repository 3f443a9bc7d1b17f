import { splitComponent, type StorageClass } from "#butler";
import { mapValues, messageOf, type Config, type WarningRules } from "#core";
import { PipelineError } from "../errors.js";
import type { Connection, ConnectionKind } from "../tasks/connection-types.js";
import { checkConnection, TEMPLATE_FIELD } from "../tasks/connections.js";
import type { PipelineTaskClass } from "../tasks/pipeline-task.js";
import { AUTOMATIC_STORAGE } from "./automatic.js";

/** A connection with its final name and every option filled in. */
export interface Edge {
  /** Its key in the task's connections; `_config`, `_metadata` or `_log` for an automatic output. */
  readonly connection: string;
  /** The part that it plays. */
  readonly kind: ConnectionKind;
  /** The dataset type's name, without any component. */
  readonly datasetType: string;
  /** The component that it reads. */
  readonly component: string | undefined;
  /** The type of the value that the task sees. */
  readonly storageClass: StorageClass;
  /** As declared. */
  readonly dimensions: readonly string[];
  /** Whether the value is an array. */
  readonly multiple: boolean;
  /** How many datasets an input needs. */
  readonly minimum: number;
  /** Whether it tolerates failed producers. */
  readonly partial: boolean;
  /** Whether the task receives a handle. */
  readonly deferLoad: boolean;
  /** Whether it is looked up by time. */
  readonly isCalibration: boolean;
}

/** A task with its final config. */
export interface ConfiguredTask {
  /** Its name in the pipeline. */
  readonly label: string;
  /** The file and line that define it. */
  readonly origin?: string | undefined;
  /** Its class. */
  readonly taskClass: PipelineTaskClass;
  /** Validated and frozen. */
  readonly config: Config;
  /** The pipeline's overrides of connection names and templates. */
  readonly connectionNames: Readonly<Record<string, string>>;
  /** The pipeline's warning policy for it. */
  readonly warnings: WarningRules;
  /** Whether it writes `<label>_log`. */
  readonly saveLogOutput: boolean;
}

/** A task in a pipeline graph. */
export interface TaskNode extends ConfiguredTask {
  /** As declared. */
  readonly dimensions: readonly string[];
  /** Inputs and prerequisites. */
  readonly inputs: readonly Edge[];
  /** The declared outputs. */
  readonly outputs: readonly Edge[];
  /** Its config, metadata and log. */
  readonly automatic: readonly Edge[];
  /**
   * Whether it is a by-product of the pipeline.
   * @internal
   */
  readonly isExtra?: boolean;
}

/** The full name that an edge reads or writes, such as `image.wcs`. */
export function fullNameOf({ datasetType, component }: Edge): string {
  return component === undefined ? datasetType : `${datasetType}.${component}`;
}

/** The value of each template, and the dataset type name of each connection, dropped ones included. */
export function connectionNamesOf({
  taskClass,
  config,
  connectionNames,
}: ConfiguredTask): Record<string, string> {
  const { members, defaultTemplates } = taskClass.connections;
  const templates = mapValues(defaultTemplates, (value, name) => connectionNames[name] ?? value);
  const names = mapValues(members, ({ options }, key) =>
    (connectionNames[key] ?? options.adapt?.(config as never).name ?? options.name).replaceAll(
      TEMPLATE_FIELD,
      (field, name: string) => templates[name] ?? field,
    ),
  );
  return { ...templates, ...names };
}

function edgeOf(connection: string, { kind, options }: Connection, taskDimensions: readonly string[]): Edge {
  const { name, storageClass, dimensions = taskDimensions, multiple = false, minimum = 1 } = options;
  const { partial = false, deferLoad = false, isCalibration = false } = options;
  const { parent: datasetType, component } = splitComponent(name);
  return {
    connection,
    kind,
    datasetType,
    component,
    storageClass,
    dimensions,
    multiple,
    minimum,
    partial,
    deferLoad,
    isCalibration,
  };
}

/** Resolves a task's connections for its config. */
export function makeTaskNode(task: ConfiguredTask): TaskNode {
  const { label, origin, config, saveLogOutput } = task;
  const { dimensions, members } = task.taskClass.connections;
  const names = connectionNamesOf(task);
  const edges = Object.entries(members)
    .filter(([, { options }]) => options.when?.(config as never) ?? true)
    .map(([key, { kind, options: declared }]) => {
      const options = { ...declared, ...declared.adapt?.(config as never), name: names[key]! };
      const place = { origin, label, key: `connections.${key}` };
      if (!/^[A-Za-z_]\w*(\.\w+)?$/.test(options.name)) {
        throw new PipelineError(
          `"${options.name}" cannot name a dataset type. Use letters, digits and underscores.`,
          place,
        );
      }
      try {
        checkConnection(kind, options);
      } catch (cause) {
        throw new PipelineError(messageOf(cause), place, { cause });
      }
      return edgeOf(key, { kind, options }, dimensions);
    });
  const automatic = Object.entries(AUTOMATIC_STORAGE)
    .filter(([suffix]) => saveLogOutput || suffix !== "_log")
    .map(([suffix, storageClass]) =>
      edgeOf(
        suffix,
        { kind: "output", options: { name: label + suffix, storageClass } },
        suffix === "_config" ? [] : dimensions,
      ),
    );
  return {
    ...task,
    dimensions,
    inputs: edges.filter(({ kind }) => kind !== "output"),
    outputs: edges.filter(({ kind }) => kind === "output"),
    automatic,
  };
}
