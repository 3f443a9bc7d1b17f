import { isPlainObject } from "../json.js";
import type { YamlNode } from "../yaml.js";
import type { Config } from "./config.js";
import { nodeOf } from "./node.js";
import type { ConfigOrigin } from "./values.js";

/** One override by dotted key, as YAML and the command line give them. */
export interface KeyedOverride {
  /** A dotted path, in camelCase or snake_case. */
  readonly key: string;
  readonly value: unknown;
  readonly origin: ConfigOrigin;
}

/** Applies an override. Classes that it names as text must have been loaded; see {@link targetsIn}. */
export function applyOverride(config: Config, { key, value, origin }: KeyedOverride): void {
  nodeOf(config).assign(key.split("."), value, origin);
}

/** The overrides that turn a new config of the same class into this one. */
export function overridesOf(config: Config): KeyedOverride[] {
  return nodeOf(config)
    .overrides()
    .map(({ path, input, origin }) => ({ key: path.join("."), value: input, origin }));
}

/** The origin of a value in a YAML file. */
export function originOf({ file, line, directory, text }: YamlNode): ConfigOrigin {
  return { label: `${file}:${line}`, directory, text };
}

/** The texts in an override that may name task classes: those under a key `target`. */
export function targetsIn(key: string, value: unknown): string[] {
  if (typeof value === "string") return /(^|\.)target$/.test(key) ? [value] : [];
  return isPlainObject(value) ? Object.entries(value).flatMap((entry) => targetsIn(...entry)) : [];
}
