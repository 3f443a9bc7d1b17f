import { InputError, parseYaml } from "#core";

/** An override as the command line gives it. */
export interface ParsedOverride {
  /** A task's label, or `parameters`. */
  readonly label: string;
  /** The dotted key. */
  readonly key: string;
  /** The value, read as YAML. */
  readonly value: unknown;
  /** The value as it was typed. */
  readonly text: string;
}

function readValue(text: string): unknown {
  // Plain text stays whole, whatever "#" or ": " in it would mean to YAML.
  const isStructured = /^\s*["'[{]/.test(text);
  if (!isStructured && !/^\s*[\w.+~-]+\s*$/.test(text)) return text;
  try {
    const { value } = parseYaml(text);
    return isStructured || typeof value !== "object" || value === null ? value : text;
  } catch {
    return text;
  }
}

/** Takes `label:key=value` apart. */
export function parseOverride(override: string): ParsedOverride {
  const [, label, key, text] = /^\s*([^:=\s]+)\s*:\s*([^=\s]+)\s*=(.*)$/s.exec(override) ?? [];
  if (label === undefined || key === undefined || text === undefined) {
    throw new InputError(
      `The override "${override}" is not of the form label:key=value, as in calibrate:zeroPoint=27.`,
    );
  }
  return { label, key, value: readValue(text), text };
}
