import { formatValue, messageOf, suggestChoices, type YamlNode } from "#core";
import { lineOf, PipelineError, type Place } from "../errors.js";

/** A part of a pipeline file, whose complaints name the file, line, label and key. */
export class Section {
  constructor(
    readonly node: YamlNode,
    readonly key = "",
    readonly label?: string,
  ) {}

  get origin(): string {
    return lineOf(this.node);
  }

  get place(): Place {
    return { origin: this.origin, label: this.label, key: this.key };
  }

  fail(problem: string, cause?: unknown): never {
    throw new PipelineError(problem, this.place, { cause });
  }

  /** Runs `work`, and restates any error as one about this section. */
  guard<T>(work: () => T): T {
    try {
      return work();
    } catch (error) {
      if (error instanceof PipelineError) throw error;
      return this.fail(messageOf(error), error);
    }
  }

  /** The entries of a mapping, which may be blank. With `allowed`, any other key is an error. */
  entries(allowed?: readonly string[]): Map<string, Section> {
    if (this.node.value === null) return new Map();
    const entries = this.node.entries ?? this.#mismatch('lines of the form "key: value"');
    return new Map(
      [...entries].map(([name, node]) => {
        const entry = new Section(node, this.key ? `${this.key}.${name}` : name, this.label);
        if (allowed && !allowed.includes(name))
          entry.fail(`There is no such key.${suggestChoices(name, allowed)}`);
        return [name, entry];
      }),
    );
  }

  /** The items of a list. A single value stands for a list of one, and a blank for an empty one. */
  items(): Section[] {
    const nodes = this.node.items ?? (this.node.value === null ? [] : [this.node]);
    return nodes.map((node) => new Section(node, this.key, this.label));
  }

  text(): string {
    const { value, text } = this.node;
    return typeof value === "string" ? value : (text ?? this.#mismatch("text"));
  }

  optionalText(): string | undefined {
    return this.node.value === null ? undefined : this.text();
  }

  texts(): string[] {
    return this.items().map((item) => item.text());
  }

  boolean(): boolean {
    return typeof this.node.value === "boolean" ? this.node.value : this.#mismatch("true or false");
  }

  /** A mapping that must have the key `main`; anything else is short for a mapping of that key alone. */
  expand(main: string, others: readonly string[]): [main: Section, all: Map<string, Section>] {
    if (!this.node.entries) return [this, new Map()];
    const entries = this.entries([main, ...others]);
    return [entries.get(main) ?? this.fail(`The key "${main}" is missing. Add it.`), entries];
  }

  #mismatch(expected: string): never {
    return this.fail(`Expected ${expected}, but found ${formatValue(this.node.value)}.`);
  }
}
