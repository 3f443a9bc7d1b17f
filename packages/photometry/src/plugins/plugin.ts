import { Config, DefinitionError, messageOf, Task, TaskWarning, type ConfigClass } from "#core";
import type { ColumnInit, Exposure } from "#image";
import type { IsolatedSource } from "../measurement/isolated-source.js";

/** A column of numbers that a plug-in adds to the catalogue. */
export interface MeasuredColumn {
  /** What it holds. */
  readonly description: string;
  /** Its unit; `image` stands for that of the image's pixels. */
  readonly unit?: string;
}

/** A plug-in failed on every source. */
export class MeasurementFailedWarning extends TaskWarning {}

/**
 * One measurement of each source. Beside its own columns it gets `<name>_flag`, which is true where it threw an error
 * or returned nothing, and `<name>_flag_<flag>` for each flag that it declares.
 */
export abstract class MeasurementPlugin<C extends Config = Config> extends Task<C> {
  static override defaultName = "plugin";
  static override ConfigClass: ConfigClass = Config;

  /** Its columns, by name. */
  abstract readonly columns: Readonly<Record<string, MeasuredColumn>>;
  /** What each of its flags means, by name. */
  readonly flags: Readonly<Record<string, string>> = {};

  /** A number for any of its columns and a boolean for any of its flags. Those left out are NaN and false. */
  abstract measure(source: IsolatedSource): Readonly<Record<string, number | boolean>> | undefined;
}

/** Collects what one plug-in measures of the sources of one image. */
export class PluginResults {
  readonly #values: (Readonly<Record<string, number | boolean>> | undefined)[] = [];
  #firstError: unknown;

  constructor(
    private readonly name: string,
    private readonly plugin: MeasurementPlugin,
  ) {}

  measure(source: IsolatedSource, index: number): void {
    const { columns, flags } = this.plugin;
    try {
      this.#values[index] = this.plugin.measure(source);
    } catch (error) {
      // A warning that the user made an error is meant to end the task.
      if (error instanceof TaskWarning) throw error;
      this.#firstError ??= error;
    }
    for (const key in this.#values[index]) {
      if (!(key in columns || key in flags))
        throw new DefinitionError(
          `The plug-in ${this.name} returned "${key}". Declare it in its columns or its flags.`,
        );
    }
  }

  /** Its columns for the sources with these indices, and a warning if an error left them all empty. */
  finish(
    rows: readonly number[],
    { observation }: Exposure,
  ): { columns: [string, ColumnInit][]; warning: TaskWarning | undefined } {
    const values = rows.map((row) => this.#values[row]);
    const numbers = Object.entries(this.plugin.columns).map(
      ([key, { description, unit }]): [string, ColumnInit] => [
        key,
        {
          values: new Float64Array(values.map((each) => Number(each?.[key] ?? NaN))),
          unit: unit === "image" ? observation.unit?.value : unit,
          description,
        },
      ],
    );
    const flags = Object.entries(this.plugin.flags).map(([key, description]): [string, ColumnInit] => [
      `${this.name}_flag_${key}`,
      { values: values.map((each) => Boolean(each?.[key])), description },
    ]);
    const failed: [string, ColumnInit] = [
      `${this.name}_flag`,
      { values: values.map((each) => !each), description: `Whether ${this.name} failed` },
    ];
    const isBroken = this.#firstError !== undefined && !values.some(Boolean);
    const message = `The plug-in ${this.name} failed on every source: ${messageOf(this.#firstError)}`;
    return {
      columns: [...numbers, failed, ...flags],
      warning: isBroken ? new MeasurementFailedWarning(message) : undefined,
    };
  }
}
