import { realpathSync } from "node:fs";
import { parseYaml, readTextFile, TaskWarning, warn } from "#core";
import { parseExpression } from "#expressions";
import { prefixOf } from "../errors.js";
import {
  emptyContent,
  labelsNamed,
  mergeContent,
  removeTasks,
  selectTasks,
  setInstrument,
  setSubset,
  type Contract,
  type PipelineContent,
} from "./content.js";
import { resolvePipelineLocation } from "./locations.js";
import { readTasks, settingOf } from "./read-tasks.js";
import { Section } from "./yaml-section.js";

/** An import includes or excludes a name that the imported pipeline lacks. */
export class UnknownLabelWarning extends TaskWarning {}

const TOP_LEVEL_KEYS = [
  "description",
  "instrument",
  "parameters",
  "imports",
  "tasks",
  "subsets",
  "contracts",
  "steps",
];
const IMPORT_KEYS = ["include", "exclude", "importContracts", "labeledSubsetModifyMode", "instrument"];
/** Files that each import the next twice would otherwise take for ever. */
const MAX_FILES = 1000;

function readContract(entry: Section): Contract {
  const [expression, entries] = entry.expand("contract", ["msg"]);
  expression.guard(() => parseExpression(expression.text()));
  return { contract: expression.text(), msg: entries.get("msg")?.optionalText(), origin: expression.origin };
}

/** Applies an import's options to what it brings. */
function narrowImport(content: PipelineContent, options: Map<string, Section>): void {
  const [include, exclude, instrument] = ["include", "exclude", "instrument"].map((key) => options.get(key));
  if (include) exclude?.fail('An import takes "include" or "exclude", not both. Remove one.');
  const modeEntry = options.get("labeledSubsetModifyMode");
  const mode = modeEntry?.text().toUpperCase() ?? "DROP";
  if (mode !== "DROP" && mode !== "EDIT")
    return modeEntry!.fail(`Expected DROP or EDIT, but found "${mode}".`);

  const filter = include ?? exclude;
  if (filter) {
    const named = labelsNamed(content, filter.texts(), (problem) => {
      warn(new UnknownLabelWarning(prefixOf(filter.place) + problem));
    });
    removeTasks(
      content,
      [...content.tasks.keys()].filter((label) => named.has(label) === (filter === exclude)),
      mode,
    );
  }
  if (options.get("importContracts")?.boolean() === false) content.contracts = [];
  if (instrument) content.instrument = instrument.optionalText();
}

/** Reads one pipeline file and all that it imports. */
export class PipelineReader {
  /** The files being read, outermost first. */
  readonly #chain: string[] = [];
  #fileCount = 0;

  /** Reads `file.yaml`, `file.yaml#a,b` or a built-in name. `importer` is the entry that asks for it. */
  readLocation(location: string, importer?: Section): PipelineContent {
    const { path, selection } = resolvePipelineLocation(
      location,
      importer?.node.directory ?? "",
      importer?.place ?? {},
    );
    const text = importer ? importer.guard(() => readTextFile(path)) : readTextFile(path);
    const file = realpathSync(path);
    if (this.#chain.includes(file)) {
      const cycle = [...this.#chain.slice(this.#chain.indexOf(file)), file];
      importer!.fail(`The imports form a cycle: ${cycle.join(" → ")}. Remove one of them.`);
    }
    if (++this.#fileCount > MAX_FILES)
      importer!.fail(`Over ${MAX_FILES} files are imported. Import each only once.`);

    this.#chain.push(file);
    const content = this.readText(text, path);
    this.#chain.pop();
    if (selection) selectTasks(content, selection, importer?.place ?? { origin: location });
    return content;
  }

  readText(text: string, path?: string): PipelineContent {
    const document = new Section(parseYaml(text, path));
    const keys = document.entries(TOP_LEVEL_KEYS);
    const description = keys.get("description") ?? document.fail('The key "description" is missing. Add it.');
    if (!keys.has("tasks") && !keys.has("imports"))
      document.fail('The pipeline needs "tasks" or "imports". Add one.');
    const content = emptyContent(description.optionalText());

    for (const entry of keys.get("imports")?.items() ?? []) {
      const [location, options] = entry.expand("location", IMPORT_KEYS);
      const imported = this.readLocation(location.text(), location);
      narrowImport(imported, options);
      mergeContent(content, imported, location.origin);
    }
    const [instrument, tasks] = [keys.get("instrument"), keys.get("tasks")];
    setInstrument(content, instrument?.optionalText(), instrument?.origin);
    for (const [name, entry] of keys.get("parameters")?.entries() ?? []) {
      content.parameters.set(name, settingOf(name, entry));
    }
    if (tasks) readTasks(tasks, content);
    for (const [name, entry] of keys.get("subsets")?.entries() ?? []) {
      const [members, options] = entry.expand("subset", ["description"]);
      const about = options.get("description")?.optionalText();
      setSubset(content, name, { labels: members.texts(), description: about, origin: entry.origin });
    }
    content.contracts.push(...(keys.get("contracts")?.items().map(readContract) ?? []));
    return content;
  }
}
