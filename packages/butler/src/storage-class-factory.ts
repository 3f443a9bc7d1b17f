import { InputError, suggestChoices } from "#core";
import { jsonStorage } from "./json-storage.js";
import type { ReadOptions, StorageClass, StoredContent } from "./storage-class.js";

/** Makes a storage class from another, and adds it to `factory`. */
export type StorageClassDeriver = (baseName: string, factory: StorageClassFactory) => StorageClass;

/** Finds storage classes by name. */
export class StorageClassFactory {
  static readonly #derivers = new Map<string, StorageClassDeriver>();

  readonly #classes = new Map<string, StorageClass>([[jsonStorage.name, jsonStorage]]);
  readonly #modules = new Set<string>();

  /**
   * Lets every factory resolve `<prefix><name>` from the class called `name`, as mocks need.
   * @internal
   */
  static addPrefix(prefix: string, derive: StorageClassDeriver): void {
    StorageClassFactory.#derivers.set(prefix, derive);
  }

  /**
   * The URLs given to {@link addModules}.
   * @internal
   */
  get modules(): string[] {
    return [...this.#modules];
  }

  /** Adds classes, and those of their components. The first class to have a name keeps it. */
  add(...classes: StorageClass[]): void {
    for (const each of classes) {
      if (this.#classes.has(each.name)) continue;
      this.#classes.set(each.name, each);
      this.add(...Object.values(each.allComponents()));
    }
  }

  /**
   * Names modules that add classes when imported. {@link resolve} imports them as it needs to.
   * @internal
   */
  addModules(urls: Iterable<string>): void {
    for (const url of urls) this.#modules.add(url);
  }

  /** Whether a class of this name has been added. */
  has(name: string): boolean {
    return this.#classes.has(name);
  }

  /** The class of this name, among those already loaded. */
  find(name: string): StorageClass | undefined {
    const known = this.#classes.get(name);
    if (known) return known;
    for (const [prefix, derive] of StorageClassFactory.#derivers) {
      const baseName = name.slice(prefix.length);
      if (name.startsWith(prefix) && this.find(baseName)) return derive(baseName, this);
    }
    return undefined;
  }

  /** As {@link find}, but throws if there is none. */
  get(name: string): StorageClass {
    const found = this.find(name);
    if (found) return found;
    throw new InputError(
      `There is no storage class "${name}".${suggestChoices(name, this.#classes.keys())} ` +
        "Add one of your own with storageClasses.add, or use it in a connection.",
    );
  }

  /** As {@link get}, first loading the module that defines it. */
  async resolve(name: string): Promise<StorageClass> {
    for (const url of this.#modules) if (!this.find(name)) await import(url);
    return this.get(name);
  }

  /**
   * Reads content that was stored under the class `name`, as a value of `options.storageClass` if given.
   * @internal
   */
  async read(
    content: StoredContent,
    name: string,
    { storageClass: wanted, ...options }: ReadOptions & { readonly storageClass?: StorageClass } = {},
  ): Promise<unknown> {
    const stored =
      wanted?.name === name && options.component === undefined ? wanted : await this.resolve(name);
    const value = await stored.load(content, options);
    return wanted ? wanted.coerceType(value) : value;
  }
}

/** The factory that repositories use. A connection adds its storage class to it. */
export const storageClasses = new StorageClassFactory();
