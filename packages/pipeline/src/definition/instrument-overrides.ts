import type { ConfigOf, ConfigOverrides, TaskClass } from "#core";
import type { Setting } from "./content.js";

const registered: { instrument: string; taskClass: TaskClass; overrides: object }[] = [];

/**
 * Gives a task class and its subclasses other defaults in every pipeline that names `instrument`.
 * Call it in the module that defines your tasks, which a pipeline loads before it builds configs.
 */
export function registerInstrumentOverrides<T extends TaskClass>(
  instrument: string,
  taskClass: T,
  overrides: ConfigOverrides<ConfigOf<T>>,
): void {
  registered.push({ instrument, taskClass, overrides });
}

export function instrumentSettings(instrument: string | undefined, taskClass: TaskClass): Setting[] {
  const origin = { label: `instrument ${instrument ?? ""}` };
  return registered
    .filter((entry) => entry.instrument === instrument)
    .filter((entry) => entry.taskClass === taskClass || taskClass.prototype instanceof entry.taskClass)
    .flatMap(({ overrides }) =>
      Object.entries(overrides).map(([key, value]) => ({ key, value: value as unknown, origin })),
    );
}
