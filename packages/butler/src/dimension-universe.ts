import { DefinitionError, didYouMean } from "#core";
import {
  DEFAULT_DIMENSIONS,
  VISIT_DEFINITION,
  type Dimension,
  type DimensionDefinition,
} from "./dimension-definitions.js";

/** A set of dimensions that includes all that its members require or imply. Each list is sorted. */
export interface DimensionGroup {
  /** Every member. */
  readonly names: readonly string[];
  /** The members that a data ID must supply. */
  readonly required: readonly string[];
  /** The members that are looked up from the records of the others. */
  readonly implied: readonly string[];
}

const NAME = /^[a-z][a-z0-9_]{0,39}$/;
const FIELD_TYPES = ["string", "integer", "float", "boolean", "timespan"];

/** The dimensions that a repository knows. Immutable. */
export class DimensionUniverse {
  /** The built-in dimensions. */
  static readonly default: DimensionUniverse = new DimensionUniverse(DEFAULT_DIMENSIONS);

  readonly #dimensions = new Map<string, Dimension>();
  readonly #groups = new Map<string, DimensionGroup>();

  /** Each definition may refer only to those before it. */
  constructor(definitions: readonly DimensionDefinition[]) {
    for (const definition of definitions) this.#dimensions.set(definition.name, this.#complete(definition));
  }

  /** Every dimension, after those that it requires or implies. Plain data, from which an equal universe can be made. */
  get definitions(): Dimension[] {
    return [...this.#dimensions.values()];
  }

  /** A universe with further dimensions. */
  extend(definitions: readonly DimensionDefinition[]): DimensionUniverse {
    return new DimensionUniverse([...this.definitions, ...definitions]);
  }

  /** Whether there is a dimension of this name. */
  has(name: string): boolean {
    return this.#dimensions.has(name);
  }

  /** The dimension of this name; throws if there is none. */
  get(name: string): Dimension {
    const dimension = this.#dimensions.get(name);
    if (dimension) return dimension;
    const known = [...this.#dimensions.keys()];
    throw new DefinitionError(
      `Unknown dimension "${name}".${didYouMean(name, known) || ` There are: ${known.join(", ")}.`}`,
    );
  }

  /** The smallest group that holds `names`. */
  conform(names: Iterable<string>): DimensionGroup {
    const given = [...names];
    const cacheKey = JSON.stringify(given);
    let group = this.#groups.get(cacheKey);
    if (!group) {
      const members = new Set(given);
      // Iterating over a set also visits what is added on the way.
      for (const name of members) for (const other of this.#dependencies(name)) members.add(other);
      const sorted = [...members].sort();
      const implied = new Set(sorted.flatMap((name) => this.get(name).implies));
      group = Object.freeze({
        names: Object.freeze(sorted),
        required: Object.freeze(sorted.filter((name) => !implied.has(name))),
        implied: Object.freeze([...implied].sort()),
      });
      this.#groups.set(cacheKey, group);
    }
    return group;
  }

  /** `names`, sorted, without those that another requires or implies. */
  minimal(names: Iterable<string>): string[] {
    const all = this.conform(names).names;
    const redundant = new Set(all.flatMap((name) => this.#dependencies(name)));
    return all.filter((name) => !redundant.has(name));
  }

  #dependencies(name: string): string[] {
    const { requires, implies } = this.get(name);
    return [...requires, ...implies];
  }

  #complete(definition: DimensionDefinition): Dimension {
    const { name, key, requires: direct = [], implies = [], fields = {}, default: fallback } = definition;
    const refuse = (problem: string): never => {
      throw new DefinitionError(`Dimension "${name}" ${problem}`);
    };
    const nameRule = "up to 40 lower-case letters, digits and underscores, starting with a letter";
    if (typeof name !== "string" || !NAME.test(name)) refuse(`needs a name of ${nameRule}.`);
    if (this.has(name) || [VISIT_DEFINITION, "id", "name"].includes(name))
      refuse("has a name that is taken. Choose another.");
    if (!["id", "name"].includes(key)) refuse('needs a key: "id" for integers or "name" for strings.');
    if (
      fallback !== undefined &&
      (key === "id" ? !Number.isSafeInteger(fallback) : typeof fallback !== "string")
    ) {
      refuse("has a default that is not of its key's type.");
    }

    const requires = [...new Set(direct.flatMap((other) => [...this.get(other).requires, other]))];
    const related = [...requires, ...implies];
    if (new Set(related).size < related.length) refuse("requires and implies the same dimension. Keep one.");
    for (const other of implies) {
      const missing = this.get(other).requires.find((needed) => !related.includes(needed));
      if (missing) refuse(`implies "${other}", so it must also require "${missing}".`);
    }
    for (const [field, type] of Object.entries(fields)) {
      if (!NAME.test(field)) refuse(`has the field "${field}", but a field's name is ${nameRule}.`);
      if ([name, key, ...related].includes(field))
        refuse(`already has "${field}", so no field can take that name.`);
      if (!FIELD_TYPES.includes(type))
        refuse(`gives "${field}" the type "${type}". Use one of: ${FIELD_TYPES.join(", ")}.`);
    }
    return {
      name,
      key,
      requires,
      implies: [...implies],
      fields: { ...fields },
      ...(fallback !== undefined && { default: fallback }),
    };
  }
}
