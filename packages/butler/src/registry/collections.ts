import { formatValue, InputError, suggestChoices } from "#core";
import { sql } from "#database";
import { isStorableText } from "../data-id.js";
import { CollectionCycleError, CollectionTypeError, MissingCollectionError } from "../errors.js";
import type { CollectionInfo, CollectionKind, Collections } from "../types.js";
import type { Schema } from "./schema.js";
import { listOf, write } from "./support.js";

export interface Collection {
  readonly id: bigint;
  readonly name: string;
  readonly kind: CollectionKind;
  readonly disposable: boolean;
}

const KINDS: readonly string[] = ["RUN", "TAGGED", "CHAINED", "CALIBRATION"];
const MAX_NAME_LENGTH = 500;

export function checkKind({ name, kind }: Pick<Collection, "name" | "kind">, wanted: CollectionKind): void {
  if (kind === wanted) return;
  throw new CollectionTypeError(
    `Collection "${name}" is ${kind}, but a ${wanted} one is needed. Name another.`,
  );
}

/** The collections and their chains. Nothing is cached, since other processes may change them. */
export class CollectionRegistry {
  constructor(private readonly schema: Schema) {}

  async register(name: string, kind: CollectionKind, disposable: boolean): Promise<boolean> {
    if (!isStorableText(name) || name === "" || name.length > MAX_NAME_LENGTH) {
      throw new InputError(
        `${formatValue(name)} cannot name a collection. Use 1 to ${MAX_NAME_LENGTH} printable characters.`,
      );
    }
    if (!KINDS.includes(kind)) {
      throw new InputError(`There is no kind of collection "${kind}".${suggestChoices(kind, KINDS)}`);
    }
    const { row, inserted } = await this.schema.db.sync(this.schema.tables.collection, {
      keys: { name },
      extra: { kind, disposable: disposable && kind === "RUN", created_ms: Date.now() },
      returning: ["kind"],
    });
    checkKind({ name, kind: row!.kind as CollectionKind }, kind);
    return inserted;
  }

  /** Those of `names` that exist. */
  async findAll(names: Iterable<string>): Promise<Map<string, Collection>> {
    const { db, tables } = this.schema;
    const isWanted = db.isAmong(sql`name`, "string", [...new Set(names)].filter(isStorableText));
    const rows = await db.query(
      sql<Collection>`select id, name, kind, disposable from ${tables.collection} where ${isWanted}`,
    );
    return new Map(rows.map((row) => [row.name, row]));
  }

  /** As {@link findAll}, but all must exist. */
  async getAll(names: readonly string[]): Promise<Map<string, Collection>> {
    const found = await this.findAll(names);
    const missing = names.findIndex((name) => !found.has(name));
    if (missing < 0) return found;
    const name: unknown = names[missing];
    const known = (await this.list()).map((collection) => collection.name);
    throw new MissingCollectionError(
      `The repository has no collection ${formatValue(name)}.${suggestChoices(String(name), known)}`,
    );
  }

  async get(name: string, kind?: CollectionKind): Promise<Collection> {
    const collection = (await this.getAll([name])).get(name)!;
    if (kind) checkKind(collection, kind);
    return collection;
  }

  async find(name: string): Promise<CollectionInfo | null> {
    const collection = (await this.findAll([name])).get(name);
    return collection ? this.#describe(collection) : null;
  }

  async list(): Promise<CollectionInfo[]> {
    const { db, tables } = this.schema;
    const rows = await db.query(sql<Collection>`select * from ${tables.collection} order by name`);
    return Promise.all(rows.map((row) => this.#describe(row)));
  }

  /** The collections to search, in order: chains are replaced by what they list, and none comes twice. */
  async flatten(collections: Collections): Promise<Collection[]> {
    return (await this.#walk(listOf(collections))).filter(({ kind }) => kind !== "CHAINED");
  }

  async setChain(name: string, children: readonly string[]): Promise<void> {
    const { db, tables } = this.schema;
    const change = async (): Promise<void> => {
      const parent = await this.get(name, "CHAINED");
      const reached = await this.#walk(children);
      if (reached.some(({ id }) => id === parent.id)) {
        throw new CollectionCycleError(
          `The chain "${name}" would contain itself. Leave out whichever of ${formatValue(children)} leads to it.`,
        );
      }
      const ids = new Map(reached.map((collection) => [collection.name, collection.id]));
      await db.delete(tables.chain, ["parent_id"], [{ parent_id: parent.id }]);
      await db.insert(
        tables.chain,
        children.map((child, position) => ({ parent_id: parent.id, position, child_id: ids.get(child)! })),
      );
    };
    await write(db, change, { lock: [tables.chain] });
  }

  /** Deletes a collection and all that it holds. */
  async remove({ id, name }: Collection): Promise<void> {
    const { db, tables } = this.schema;
    const [parent] = await db.query(
      sql<Collection>`select c.name from ${tables.chain} as link join ${tables.collection} as c
        on c.id = link.parent_id where link.child_id = ${id}`,
    );
    if (parent) {
      throw new InputError(`Collection "${name}" is part of the chain "${parent.name}". Take it out first.`);
    }
    await db.delete(tables.collection, ["id"], [{ id }]);
  }

  /** Every collection that `names` lead to, depth first. */
  async #walk(names: readonly string[]): Promise<Collection[]> {
    const seen = new Map<bigint, Collection>();
    const visit = async (collection: Collection): Promise<void> => {
      if (seen.has(collection.id)) return;
      seen.set(collection.id, collection);
      if (collection.kind === "CHAINED")
        for (const child of await this.#children(collection)) await visit(child);
    };
    const found = await this.getAll(names);
    for (const name of names) await visit(found.get(name)!);
    return [...seen.values()];
  }

  #children({ id }: Collection): Promise<Collection[]> {
    const { db, tables } = this.schema;
    return db.query(
      sql<Collection>`select c.* from ${tables.chain} as link join ${tables.collection} as c
        on c.id = link.child_id where link.parent_id = ${id} order by link.position`,
    );
  }

  async #describe(collection: Collection): Promise<CollectionInfo> {
    const { name, kind } = collection;
    if (kind !== "CHAINED") return { name, kind };
    return { name, kind, children: (await this.#children(collection)).map((child) => child.name) };
  }
}
