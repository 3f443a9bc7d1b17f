import { isDeepStrictEqual } from "node:util";
import { callSiteOf } from "../call-site.js";
import { DefinitionError } from "../errors.js";
import { formatValue } from "../json.js";
import { preloadTaskClasses } from "../loading/task-loader.js";
import { parseYaml, stringifyYaml } from "../yaml.js";
import { ConfigError } from "./errors.js";
import { FileField, NestedField, SubtaskField, type Fields } from "./fields.js";
import { configEntries, toJsonSchema, toOverrides } from "./inspect.js";
import { ConfigNode, nodeOf } from "./node.js";
import { applyOverride, originOf, targetsIn } from "./overrides.js";
import type { ConfigDifference, ConfigOverrides, FieldValues, HistoryEntry, ReservedName } from "./types.js";

/** Any config class whose instances are `C`. A built-in task declares its `ConfigClass` this wide. */
export type ConfigClass<C extends Config = Config> = new (overrides?: never) => C;

/** The base class that `define` and `extend` make. */
export type ConfigBase<C extends Config> = Omit<typeof Config, "prototype"> &
  (new (overrides?: ConfigOverrides<C>) => C);

/** Field declarations, none of which has a reserved name. */
export type AllowedFields<F> = F & { readonly [K in keyof F]: K extends ReservedName ? never : unknown };

const RESERVED_NAMES = ["connections", "target", "retarget", "taskType"];

function checkFields(fields: Fields): void {
  for (const [name, field] of Object.entries<unknown>(fields)) {
    if (RESERVED_NAMES.includes(name) || name in Config.prototype || name.includes(".")) {
      throw new DefinitionError(
        `"${name}" is reserved, and cannot name a config field. Choose another name.`,
      );
    }
    const isSchema = typeof field === "object" && field !== null && "_zod" in field;
    if (isSchema || [SubtaskField, NestedField, FileField].some((kind) => field instanceof kind)) continue;
    throw new DefinitionError(
      `Config field "${name}" is declared as ${formatValue(field)}. ` +
        "Use a zod 4 schema such as z.number().default(1), or SomeTask.makeField(doc).",
    );
  }
}

/**
 * A task's settings: typed, documented, checked at each assignment, and with a history.
 * Declare them with `class MyConfig extends Config.define({ … }) {}`.
 */
export class Config {
  /** The declarations of all fields, inherited ones included. */
  static readonly fields: Fields = {};

  static {
    // An assignment that no field takes ends up at the far end of the prototype chain.
    const refuseUnknownField: ProxyHandler<object> = {
      set(target, key, value, receiver: object) {
        if (typeof key === "string" && #node in receiver) throw receiver.#node.unknownField(key);
        return Reflect.set(target, key, value, receiver);
      },
    };
    Object.setPrototypeOf(this.prototype, new Proxy({}, refuseUnknownField));
  }

  readonly #node: ConfigNode;

  constructor(overrides?: object) {
    const node = new ConfigNode(this, new.target.fields);
    this.#node = node;
    for (const name of node.slots.keys()) {
      const set = (value: unknown): void => {
        const site = node.isSettingDefaults ? undefined : callSiteOf(set);
        node.assign([name], value, { label: site ? `${site.file}:${site.line}` : "setDefaults" });
      };
      Object.defineProperty(this, name, { enumerable: true, get: () => node.get(name), set });
    }
    this.setDefaults();
    node.endDefaults();
    if (overrides !== undefined) node.assign([], overrides, { label: "code" });
  }

  /** Makes a base class from field declarations: zod schemas, subtasks, files and registries. */
  static define<F extends Fields>(fields: AllowedFields<F>): ConfigBase<Config & FieldValues<F>> {
    return Config.extend(fields);
  }

  /** Makes a base class with this class's fields and more. */
  static extend<Base extends ConfigClass, F extends Fields>(
    this: Base,
    fields: AllowedFields<F>,
  ): ConfigBase<InstanceType<Base> & FieldValues<F>> {
    checkFields(fields);
    const Parent = this as unknown as typeof Config;
    return class ExtendedConfig extends Parent {
      static override readonly fields = { ...Parent.fields, ...fields };
    } as never;
  }

  /** A field that nests this config in another. */
  static makeField<Base extends ConfigClass>(this: Base, doc: string): NestedField<InstanceType<Base>> {
    return new NestedField(this, doc);
  }

  /** Reads what {@link toYaml} wrote, or any YAML of overrides. Relative paths start beside `file`. */
  static async fromYaml<C extends Config>(this: ConfigClass<C>, text: string, file?: string): Promise<C> {
    const config = new this();
    const document = parseYaml(text, file);
    await preloadTaskClasses(targetsIn("", document.value), document.directory);
    if (!document.entries) nodeOf(config).assign([], document.value ?? {}, originOf(document));
    for (const [key, node] of document.entries ?? []) {
      const origin = originOf(node);
      try {
        applyOverride(config, { key, value: node.value, origin });
      } catch (cause) {
        if (!(cause instanceof ConfigError)) throw cause;
        throw new ConfigError(`${origin.label}: ${cause.message}`, cause.path, { cause });
      }
    }
    return config;
  }

  /** The JSON Schema of this class's overrides, with documentation and defaults. */
  static toJsonSchema(): Record<string, unknown> {
    const $schema = "https://json-schema.org/draft/2020-12/schema";
    return { $schema, title: this.name, ...toJsonSchema(this.fields, new this().#node) };
  }

  /** Override this to change the defaults of inherited fields or of subtasks. */
  setDefaults(): void {
    // A hook: the declared defaults are already in place.
  }

  /** Throws unless the config is complete. Override this for rules across fields. */
  validate(): void {
    this.#node.validateFields();
  }

  /** Validates the config, and refuses any later change. Constructing a task does this. */
  freeze(): this {
    if (!this.#node.frozen) {
      this.#node.validate();
      this.#node.freeze();
    }
    return this;
  }

  /** Each value that the field at a dotted path has had, oldest first, and where it came from. */
  history(path: string): HistoryEntry[] {
    const { assignments } = this.#node.slotAt(path.split("."));
    return assignments.map(({ value, origin }) => ({ value, origin: origin.label }));
  }

  /** The fields, subtask classes included, in which `other` differs; none if the two are equal. */
  compare(other: Config): ConfigDifference[] {
    const [ours, theirs] = [this, other].map(
      (config) => new Map(configEntries(config).map(({ path, value }) => [path, value])),
    );
    return [...new Set([...ours!.keys(), ...theirs!.keys()])]
      .map((path) => ({ path, ours: ours!.get(path), theirs: theirs!.get(path) }))
      .filter((difference) => !isDeepStrictEqual(difference.ours, difference.theirs));
  }

  /** All values as nested overrides. A retargeted subtask has its class's specifier as `target`. */
  toJSON(): Record<string, unknown> {
    return toOverrides(this.#node);
  }

  /** All values as YAML, which {@link Config.fromYaml} reads back. */
  toYaml(): string {
    return stringifyYaml(this.toJSON());
  }
}
