import { DefinitionError, formatValue, InputError, SkytaskTypeError, suggestChoices } from "#core";

/** A class whose instances are `T`. */
export type ValueType<T = unknown> =
  (abstract new (...args: never) => T) | { readonly prototype: T; readonly name: string };

/** A dataset's bytes: all at once, or in pieces so that no second copy of a large image is needed. */
export type Serialized = Uint8Array | Iterable<Uint8Array>;

/** What a storage class reads a value from. */
export interface StoredContent {
  /** The file, unless the dataset is small enough to live in the registry. */
  readonly path?: string;
  /** Which part of the file is meant, where several datasets share one. */
  readonly selector?: string;
  /**
   * The value that the content was written from, if it is still in memory and the reader may have its arrays.
   * @internal
   */
  readonly written?: unknown;
  /** The whole content. */
  bytes(): Promise<Uint8Array>;
}

/** Asks for less than a whole dataset. */
export interface ReadOptions {
  /** One of the storage class's components. */
  readonly component?: string;
  /** Values for the storage class's parameters, such as an exposure's `bbox`. */
  readonly parameters?: Readonly<Record<string, unknown>>;
}

/** Takes a value in memory apart. */
export interface StorageClassDelegate<T = unknown> {
  /** One component of `value`. */
  getComponent(value: T, name: string): unknown;
  /** `value` as the read parameters leave it. */
  handleParameters(value: T, parameters: Readonly<Record<string, unknown>>): T;
}

/** Turns instances of another class into `T`. */
export type Converter<T> = readonly [source: ValueType, convert: (value: never) => T];

/** All that defines a {@link StorageClass}. */
export interface StorageClassDefinition<T> {
  /** What repositories know it by. */
  readonly name: string;
  /** The class of its values. */
  readonly valueType: ValueType<T>;
  /** The ending of its files, without the dot. */
  readonly extension: string;
  /** Writes a value. */
  serialize(value: T): Serialized | Promise<Serialized>;
  /** Reads a whole value. */
  deserialize(content: StoredContent): T | Promise<T>;
  /** Reads just a component or section. Without it, the delegate works on the whole value. */
  deserializePart?(content: StoredContent, options: ReadOptions): unknown;
  /** The stored parts of a value. */
  readonly components?: Readonly<Record<string, StorageClass>>;
  /** Parts that are computed, and can only be read. */
  readonly derivedComponents?: Readonly<Record<string, StorageClass>>;
  /** The names of its read parameters. */
  readonly parameters?: Iterable<string>;
  /** Needed for components and parameters. */
  readonly delegateClass?: new () => StorageClassDelegate<T>;
  /** How values of other classes become values of this one. */
  readonly converters?: Iterable<Converter<T>>;
}

const isInstance = (value: unknown, type: ValueType): boolean =>
  Object.prototype.isPrototypeOf.call(type.prototype, Object(value) as object);

// Everything descends from Object, which says nothing about whether it can be stored as plain data.
const isSubtype = (type: ValueType, base: ValueType): boolean =>
  type === base || (base !== Object && isInstance(type.prototype, base));

/** A type in memory, and how it is stored. */
export class StorageClass<T = unknown> {
  /** What repositories know it by. */
  readonly name: string;
  /** The class of its values. */
  readonly valueType: ValueType<T>;
  /** The ending of its files, without the dot. */
  readonly extension: string;
  /** The stored parts of a value. */
  readonly components: Readonly<Record<string, StorageClass>>;
  /** Parts that are computed, and can only be read. */
  readonly derivedComponents: Readonly<Record<string, StorageClass>>;
  /** The names of its own read parameters. */
  readonly parameters: ReadonlySet<string>;
  /** The class that extracts components and applies parameters. */
  readonly delegateClass: (new () => StorageClassDelegate<T>) | undefined;
  /** Conversion functions by the class that they take. */
  readonly converters: ReadonlyMap<ValueType, (value: never) => T>;

  readonly #definition: StorageClassDefinition<T>;

  constructor(definition: StorageClassDefinition<T>) {
    if (!/^\w+$/.test(definition.name) || !/^\w+(\.\w+)*$/.test(definition.extension)) {
      throw new DefinitionError(
        `Storage class "${definition.name}" needs a name and an extension of letters, digits and underscores.`,
      );
    }
    this.#definition = definition;
    this.name = definition.name;
    this.valueType = definition.valueType;
    this.extension = definition.extension;
    this.components = definition.components ?? {};
    this.derivedComponents = definition.derivedComponents ?? {};
    this.parameters = new Set(definition.parameters);
    this.delegateClass = definition.delegateClass;
    this.converters = new Map(definition.converters);
  }

  /** Stored and derived components together. */
  allComponents(): Record<string, StorageClass> {
    return { ...this.components, ...this.derivedComponents };
  }

  /** The storage class of one component; throws if there is none of that name. */
  component(name: string): StorageClass {
    const all = this.allComponents();
    if (Object.hasOwn(all, name)) return all[name]!;
    throw new InputError(`${this.name} has no component "${name}".${suggestChoices(name, Object.keys(all))}`);
  }

  /** Whether it has stored parts. */
  isComposite(): boolean {
    return Object.keys(this.components).length > 0;
  }

  /** Its own read parameters and those of its stored parts. */
  knownParameters(): Set<string> {
    const inherited = Object.values(this.components).flatMap((part) => [...part.knownParameters()]);
    return new Set([...this.parameters, ...inherited]);
  }

  /** Throws unless every name is a known parameter. */
  validateParameters(names: Iterable<string> | null = null): void {
    const known = this.knownParameters();
    const unknown = [...(names ?? [])].find((name) => !known.has(name));
    if (unknown === undefined) return;
    throw new InputError(`${this.name} has no read parameter "${unknown}".${suggestChoices(unknown, known)}`);
  }

  /** The entries of `values` that are known parameters or, if it is given, that are in `subset`. */
  filterParameters(
    values: Readonly<Record<string, unknown>> | null,
    subset?: Iterable<string>,
  ): Record<string, unknown> {
    if (values === null) return {};
    const wanted = subset === undefined ? this.knownParameters() : new Set(subset);
    if (subset && wanted.size === 0) throw new InputError("The subset of parameters is empty. Leave it out.");
    this.validateParameters(wanted);
    return Object.fromEntries(Object.entries(values).filter(([name]) => wanted.has(name)));
  }

  /** A new instance of the delegate class; throws a `TypeError` if there is none. */
  delegate(): StorageClassDelegate<T> {
    if (this.delegateClass) return new this.delegateClass();
    throw new SkytaskTypeError(`${this.name} has no delegateClass, which components and parameters need.`);
  }

  /** Whether `value` is an instance of the value type or of a subclass. */
  validateInstance(value: unknown): value is T {
    return value != null && isInstance(value, this.valueType);
  }

  /** Whether `type` is exactly the value type. The flag, which Rubin's method has, makes no difference. */
  isType(type: ValueType, _compareTypes = false): boolean {
    return type === this.valueType;
  }

  /** Whether values of `other` can become values of this class. */
  canConvert(other: StorageClass): boolean {
    const accepted = [this.valueType, ...this.converters.keys()];
    return other.name === this.name || accepted.some((type) => isSubtype(other.valueType, type));
  }

  /** Passes null and valid values, and converts others; throws a `TypeError` if it cannot. */
  coerceType(value: unknown): T {
    if (value == null || this.validateInstance(value)) return value as T;
    for (const [type, convert] of this.converters)
      if (isInstance(value, type)) return convert(value as never);
    const given = typeof value === "object" ? `an instance of ${value.constructor.name}` : formatValue(value);
    throw new SkytaskTypeError(
      `Storage class ${this.name} holds instances of ${this.valueType.name}, and cannot convert ${given}.`,
    );
  }

  /** The bytes to store for a value. */
  async serialize(value: T): Promise<Serialized> {
    return this.#definition.serialize(value);
  }

  /** Reads a value, or the part of it that `options` name. */
  async load(content: StoredContent, { component, parameters = {} }: ReadOptions = {}): Promise<unknown> {
    if (component !== undefined) this.component(component);
    this.validateParameters(Object.keys(parameters));
    const hasParameters = Object.keys(parameters).length > 0;
    if (component === undefined && !hasParameters) return this.#definition.deserialize(content);

    if (this.#definition.deserializePart)
      return this.#definition.deserializePart(content, { component, parameters });
    const whole = await this.#definition.deserialize(content);
    const value = hasParameters ? this.delegate().handleParameters(whole, parameters) : whole;
    return component === undefined ? value : this.delegate().getComponent(value, component);
  }
}
