import { StorageClass, storageClasses } from "#butler";
import { DefinitionError, formatValue, suggestChoices } from "#core";
import type {
  Connection,
  ConnectionKind,
  ConnectionMap,
  Connections,
  InputOptions,
  OutputOptions,
} from "./connection-types.js";

/** Options `O`, with no key that `Allowed` lacks. */
export type Exactly<O, Allowed> = O & Readonly<Record<Exclude<keyof O, keyof Allowed>, never>>;

const SHARED_OPTIONS = [
  "name",
  "storageClass",
  "dimensions",
  "doc",
  "multiple",
  "isCalibration",
  "when",
  "adapt",
];
const INPUT_OPTIONS = [...SHARED_OPTIONS, "minimum", "partial", "deferLoad"];
const OUTPUT_OPTIONS = [...SHARED_OPTIONS, "optional"];

/** Matches a `{template}` field of a dataset type's name. */
export const TEMPLATE_FIELD = /\{(\w+)\}/g;

/** Checks options that may have come from JavaScript or from `adapt`. */
export function checkConnection(kind: ConnectionKind, options: InputOptions): void {
  const { name, storageClass, multiple = false, minimum = 1, partial = false } = options;
  const refuse = (problem: string): never => {
    throw new DefinitionError(`The ${kind} ${formatValue(name)} ${problem}`);
  };
  const allowed = kind === "output" ? OUTPUT_OPTIONS : INPUT_OPTIONS;
  const unknown = Object.keys(options).find((key) => !allowed.includes(key));
  if (unknown) refuse(`has no option "${unknown}".${suggestChoices(unknown, allowed)}`);
  if (typeof name !== "string") refuse("needs the name of a dataset type.");
  if (!(storageClass instanceof StorageClass)) refuse("needs a storageClass, such as jsonStorage.");
  if (!Number.isInteger(minimum) || minimum < 0) refuse("needs a whole number as its minimum.");
  if (minimum > 1 && !multiple) refuse(`has a minimum of ${minimum}, so it must be multiple.`);
  if (partial && !multiple) refuse("is partial, so it must be multiple.");
  if (kind === "output" && name.includes(".")) refuse("is a component. A task writes whole datasets.");
  storageClasses.add(storageClass);
}

function connection<Kind extends ConnectionKind, O extends InputOptions>(
  kind: Kind,
  options: O,
): Connection<Kind, O> {
  checkConnection(kind, options);
  return { kind, options };
}

/** A dataset that is found in the repository or produced upstream. Inputs determine which quanta exist. */
export function input<const O extends InputOptions>(
  options: Exactly<O, InputOptions>,
): Connection<"input", O> {
  return connection<"input", O>("input", options);
}

/** A dataset that is looked up once the quanta are known, such as a bias. Too few of them is an error. */
export function prerequisite<const O extends InputOptions>(
  options: Exactly<O, InputOptions>,
): Connection<"prerequisite", O> {
  return connection<"prerequisite", O>("prerequisite", options);
}

/** A dataset that the task writes. */
export function output<const O extends OutputOptions>(
  options: Exactly<O, OutputOptions>,
): Connection<"output", O> {
  return connection<"output", O>("output", options);
}

/** Declares a pipeline task's dimensions and connections. To add to others, spread their `members`. */
export function defineConnections<M extends ConnectionMap>(
  dimensions: readonly string[],
  members: M,
  { defaultTemplates = {} }: { readonly defaultTemplates?: Readonly<Record<string, string>> } = {},
): Connections<M> {
  for (const [key, { options }] of Object.entries(members)) {
    if (Object.hasOwn(defaultTemplates, key)) {
      throw new DefinitionError(`"${key}" names both a connection and a template. Rename one of them.`);
    }
    for (const [, field] of options.name.matchAll(TEMPLATE_FIELD)) {
      if (Object.hasOwn(defaultTemplates, field!)) continue;
      throw new DefinitionError(
        `Connection "${key}" uses the template {${field!}}. Add it to defaultTemplates.`,
      );
    }
  }
  return { dimensions, members, defaultTemplates };
}
