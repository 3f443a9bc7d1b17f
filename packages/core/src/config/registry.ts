import { z } from "zod";
import { DefinitionError } from "../errors.js";
import { mapValues } from "../json.js";
import { checkTaskClass, type TaskClass } from "../task-class.js";
import { Config } from "./config.js";
import { NestedField, SubtaskField, type Fields } from "./fields.js";
import type { Registry } from "./types.js";

/**
 * A field that picks one of several subtasks by `name`, and keeps a config for each under its own name.
 * `makeSubtask` builds the one that is picked.
 */
export function registryField<R extends Readonly<Record<string, TaskClass>>>(
  choices: R,
  defaultName: keyof R & string,
  doc: string,
): NestedField<Registry<R>> {
  if ("name" in choices) throw new DefinitionError('A choice in a registry cannot be called "name".');
  const fields: Fields = {
    name: z.enum(Object.keys(choices)).default(defaultName).describe(doc),
    ...mapValues(
      choices,
      (target, name) => new SubtaskField(checkTaskClass(target), `Used when name is ${name}.`),
    ),
  };
  return new NestedField(class RegistryConfig extends Config.define(fields) {}, doc, true);
}
