import { isPlainObject, mapValues, suggestChoices } from "#core";
import { PipelineError, type Place } from "../errors.js";
import type { Setting } from "./content.js";

/** The name in a value that is exactly `parameters.name`. */
export function parameterNamedBy(value: unknown): string | undefined {
  return typeof value === "string" ? /^parameters\.([\w.-]+)$/.exec(value)?.[1] : undefined;
}

export function parameterOf(parameters: ReadonlyMap<string, Setting>, name: string, place: Place): Setting {
  const parameter = parameters.get(name);
  if (parameter) return parameter;
  throw new PipelineError(
    `There is no parameter "${name}".${suggestChoices(name, parameters.keys())}`,
    place,
  );
}

/** The setting with its references to parameters replaced, also inside lists and mappings. */
export function substituteParameters(
  setting: Setting,
  parameters: ReadonlyMap<string, Setting>,
  label: string,
): Setting {
  const place = { origin: setting.origin.label, label, key: setting.key };
  const name = parameterNamedBy(setting.value);
  if (name !== undefined) {
    // A path in a parameter starts beside the file that set the parameter.
    const { value, origin } = parameterOf(parameters, name, place);
    const through = `${setting.origin.label} (parameter "${name}" from ${origin.label})`;
    return { key: setting.key, value, origin: { ...origin, label: through } };
  }
  const substitute = (value: unknown): unknown => {
    if (Array.isArray(value)) return value.map(substitute);
    if (isPlainObject(value)) return mapValues(value, substitute);
    const inner = parameterNamedBy(value);
    return inner === undefined ? value : parameterOf(parameters, inner, place).value;
  };
  return { ...setting, value: substitute(setting.value) };
}
