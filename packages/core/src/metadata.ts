import { SkytaskError } from "./errors.js";
import { decodeJson, encodeJson, formatValue, isPlainObject, type JsonValue } from "./json.js";
import { didYouMean } from "./suggest.js";

/** A single metadata value. */
export type MetadataScalar = number | bigint | string | boolean;

/** A leaf of the metadata tree: a scalar, or an array of scalars of one type. */
export type MetadataValue =
  MetadataScalar | readonly number[] | readonly bigint[] | readonly string[] | readonly boolean[];

/** A metadata key that is absent, or a value that the tree cannot hold. */
export class MetadataError extends SkytaskError {}

type Leaf = MetadataScalar | MetadataScalar[];

const SCALAR_TYPES = ["number", "bigint", "string", "boolean"];

function checkLeaf(key: string, values: readonly unknown[], type = typeof values[0]): void {
  const misfit = values.findIndex((value) => typeof value !== type || !SCALAR_TYPES.includes(type));
  if (misfit < 0) return;
  throw new MetadataError(
    `Metadata "${key}" cannot hold ${formatValue(values[misfit])}. ` +
      "Use a number, bigint, string or boolean, or an array of just one of those types.",
  );
}

/** What a task records about a run: a tree of values, addressed by dotted keys. */
export class TaskMetadata {
  readonly #children = new Map<string, Leaf | TaskMetadata>();

  /** Rebuilds a tree from what {@link toJSON} gave. */
  static fromJSON(json: unknown): TaskMetadata {
    const build = (tree: unknown): TaskMetadata => {
      if (!isPlainObject(tree)) throw new MetadataError(`Metadata is an object, not ${formatValue(tree)}.`);
      const metadata = new TaskMetadata();
      for (const [key, value] of Object.entries(tree)) {
        metadata.set(key, isPlainObject(value) ? build(value) : (value as MetadataValue));
      }
      return metadata;
    };
    return build(decodeJson(json));
  }

  /** Stores a copy of `value`, replacing whatever `key` held. */
  set(key: string, value: MetadataValue | TaskMetadata): void {
    if (!(value instanceof TaskMetadata)) checkLeaf(key, Array.isArray(value) ? value : [value]);
    const [branch, name] = this.#makeBranch(key);
    branch.#children.set(name, TaskMetadata.#copy(value));
  }

  /** Appends to the array at `key`, starting one if need be. */
  add(key: string, value: MetadataValue): void {
    const added: readonly MetadataScalar[] = typeof value === "object" ? value : [value];
    const existing = this.#find(key) ?? [];
    if (existing instanceof TaskMetadata) throw this.#notALeaf(key);
    const values = Array.isArray(existing) ? existing : [existing];
    checkLeaf(key, added, typeof (values[0] ?? added[0]));
    for (const item of added) values.push(item);
    const [branch, name] = this.#makeBranch(key);
    branch.#children.set(name, values);
  }

  /** The scalar, array or branch at `key`, or undefined. */
  get(key: string): MetadataValue | TaskMetadata | undefined {
    const found = this.#find(key);
    return Array.isArray(found) ? ([...found] as MetadataValue) : found;
  }

  /** The value at `key`; of an array, the last. Throws if there is none. */
  getScalar(key: string): MetadataScalar {
    const last = this.getArray(key).at(-1);
    if (last === undefined) throw new MetadataError(`Metadata "${key}" is an empty array. Use getArray.`);
    return last;
  }

  /** Every value at `key`, in order. Throws if the key is absent. */
  getArray(key: string): MetadataScalar[] {
    const found = this.#find(key);
    if (found === undefined) {
      throw new MetadataError(`There is no metadata "${key}".${didYouMean(key, this.names())}`);
    }
    if (found instanceof TaskMetadata) throw this.#notALeaf(key);
    return Array.isArray(found) ? [...found] : [found];
  }

  /** Whether `key` names a value or a branch. */
  has(key: string): boolean {
    return this.#find(key) !== undefined;
  }

  /** Removes a value or a branch, and says whether there was one. */
  delete(key: string): boolean {
    const dot = key.lastIndexOf(".");
    const branch = dot < 0 ? this : this.#find(key.slice(0, dot));
    return branch instanceof TaskMetadata && branch.#children.delete(key.slice(dot + 1));
  }

  /** Removes everything. */
  clear(): void {
    this.#children.clear();
  }

  /** The dotted key of every value, in the order of insertion. */
  names(): string[] {
    return [...this.#children].flatMap(([name, child]) =>
      child instanceof TaskMetadata ? child.names().map((rest) => `${name}.${rest}`) : [name],
    );
  }

  /** Nested objects in which NaN, infinities and bigints survive `JSON.stringify`. */
  toJSON(): JsonValue {
    return encodeJson(this.#toObject());
  }

  static #copy(value: MetadataValue | Leaf | TaskMetadata): Leaf | TaskMetadata {
    if (!(value instanceof TaskMetadata)) return typeof value === "object" ? [...value] : value;
    const copy = new TaskMetadata();
    for (const [name, child] of value.#children) copy.#children.set(name, TaskMetadata.#copy(child));
    return copy;
  }

  #toObject(): Record<string, unknown> {
    return Object.fromEntries(
      [...this.#children].map(([name, child]) => [
        name,
        child instanceof TaskMetadata ? child.#toObject() : child,
      ]),
    );
  }

  #find(key: string): Leaf | TaskMetadata | undefined {
    return key
      .split(".")
      .reduce<Leaf | TaskMetadata | undefined>(
        (node, name) => (node instanceof TaskMetadata ? node.#children.get(name) : undefined),
        this,
      );
  }

  #makeBranch(key: string): [branch: TaskMetadata, name: string] {
    const names = key.split(".");
    if (names.includes("")) throw new MetadataError(`The metadata key "${key}" has an empty part.`);
    const last = names.pop()!;
    const branch = names.reduce<TaskMetadata>((parent, name) => {
      const child = parent.#children.get(name) ?? new TaskMetadata();
      if (!(child instanceof TaskMetadata)) {
        throw new MetadataError(`Cannot set metadata "${key}": "${name}" holds a value. Delete it first.`);
      }
      parent.#children.set(name, child);
      return child;
    }, this);
    return [branch, last];
  }

  #notALeaf(key: string): MetadataError {
    return new MetadataError(`Metadata "${key}" is a branch, not a value. Name one of the keys under it.`);
  }
}
