import {
  isTaskClass,
  normalizeSpecifier,
  preloadTaskClasses,
  sourceOf,
  suggestChoices,
  targetsIn,
  toWarningRules,
  writeTextFile,
  type ConfigOf,
  type ConfigOrigin,
  type ConfigOverrides,
  type WarningPolicy,
} from "#core";
import { parseExpression } from "#expressions";
import { PipelineError } from "../errors.js";
import { checkContract, holds } from "../graph/contracts.js";
import { withoutMisfits } from "../graph/extra-tasks.js";
import { PipelineGraph } from "../graph/pipeline-graph.js";
import type { TaskNode } from "../graph/task-node.js";
import { checkPipelineTaskClass, type PipelineTaskClass } from "../tasks/pipeline-task.js";
import { configureTask } from "./configure-task.js";
import {
  checkLabel,
  emptyContent,
  mergeContent,
  removeTasks,
  selectTasks,
  setSubset,
  type Contract,
  type PipelineContent,
  type Setting,
  type Subset,
  type SubsetMode,
  type TaskDefinition,
} from "./content.js";
import { resolveFile } from "./locations.js";
import { parseOverride } from "./override-text.js";
import { parameterNamedBy, parameterOf } from "./parameters.js";
import { PipelineReader } from "./read-pipeline.js";
import { toPlainSettings, writePipeline } from "./write-pipeline.js";

/** What a pipeline may set on a task of class `T`: its config, and the names of its dataset types. */
export type TaskOverrides<T extends PipelineTaskClass> = ConfigOverrides<ConfigOf<T>> & {
  /** Dataset type names by connection, and values by template. */
  readonly connections?: Readonly<Record<string, string>>;
  /** False writes no `<label>_log` dataset. */
  readonly saveLogOutput?: boolean;
};

const CODE: ConfigOrigin = { label: "code" };

/** Labelled tasks with their config overrides, subsets and contracts. Its editing methods return itself. */
export class Pipeline {
  #content: PipelineContent;

  constructor(description = "") {
    this.#content = emptyContent(description);
  }

  /** Reads a YAML file or a built-in pipeline. `file.yaml#a,b` keeps only the named tasks and subsets. */
  static async fromFile(location: string): Promise<Pipeline> {
    return Pipeline.#from(new PipelineReader().readLocation(location));
  }

  /** Reads YAML text. Relative paths start beside `file`, by default in the working directory. */
  static async fromString(text: string, file?: string): Promise<Pipeline> {
    return Pipeline.#from(new PipelineReader().readText(text, file));
  }

  static async #from(content: PipelineContent): Promise<Pipeline> {
    const pipeline = new Pipeline();
    pipeline.#content = content;
    return pipeline.loadClasses();
  }

  /** What the pipeline does. */
  get description(): string {
    return this.#content.description;
  }

  /** Replaces it. */
  set description(text: string) {
    this.#content.description = text;
  }

  /** Restricts all data IDs, and selects the overrides registered for it. */
  get instrument(): string | undefined {
    return this.#content.instrument;
  }

  /** Replaces it; undefined lifts the restriction. */
  set instrument(name: string | undefined) {
    this.#content.instrument = name;
  }

  /** The tasks' labels, in the order of their definition. */
  get labels(): string[] {
    return [...this.#content.tasks.keys()];
  }

  /** The subsets by name. */
  get subsets(): ReadonlyMap<string, Subset> {
    return new Map(this.#content.subsets);
  }

  /** The contracts. */
  get contracts(): readonly Contract[] {
    return [...this.#content.contracts];
  }

  /** Adds a task, with a config or overrides of its defaults. */
  addTask<T extends PipelineTaskClass>(
    label: string,
    taskClass: T,
    config?: NoInfer<TaskOverrides<T> | ConfigOf<T>>,
    options?: { readonly warnings?: WarningPolicy },
  ): this;
  /** Adds a task by built-in name, `./file.ts#Export` or `package#Export`. Threads load it by that name. */
  addTask(
    label: string,
    specifier: string,
    config?: object,
    options?: { readonly warnings?: WarningPolicy },
  ): this;
  addTask(
    label: string,
    given: PipelineTaskClass | string,
    config: object = {},
    { warnings }: { readonly warnings?: WarningPolicy } = {},
  ): this {
    checkLabel(label, this.#content);
    if (this.#content.tasks.has(label))
      throw new PipelineError("This label is taken. Choose another.", { label });
    this.#content.tasks.set(label, {
      label,
      taskClass: typeof given === "string" ? normalizeSpecifier(given) : checkPipelineTaskClass(given),
      settings: toPlainSettings({ key: "", value: config, origin: CODE }),
      warnings: toWarningRules(warnings),
    });
    return this;
  }

  /** Removes a task and the contracts that mention it. A subset that is left empty goes in either mode. */
  removeTask(label: string, subsetMode: SubsetMode = "DROP"): this {
    removeTasks(this.#content, [this.#task(label).label], subsetMode);
    return this;
  }

  /** Keeps only the named tasks and the members of the named subsets. */
  select(names: readonly string[]): this {
    selectTasks(this.#content, names);
    return this;
  }

  /** Overrides a config field or `connections.x`, by dotted key. The label `parameters` sets a parameter. */
  addConfigOverride(label: string, key: string, value: unknown): this;
  /** Applies `label:key=value` as the command line does. */
  addConfigOverride(override: string): this;
  addConfigOverride(...args: [string, string, unknown] | [string]): this {
    const { label, key, value, text } =
      args.length === 1
        ? parseOverride(args[0])
        : { label: args[0], key: args[1], value: args[2], text: undefined };
    const spelling = typeof value === "number" || typeof value === "bigint" ? text : undefined;
    const setting = {
      key,
      value,
      origin: text === undefined ? CODE : { label: "command line", text: spelling },
    };
    if (label === "parameters") this.#setParameter(setting);
    else {
      const task = this.#task(label, setting.origin.label);
      this.#content.tasks.set(label, { ...task, settings: [...task.settings, ...toPlainSettings(setting)] });
    }
    return this;
  }

  /** Defines a subset, replacing any of the same name. */
  setSubset(name: string, labels: readonly string[], description?: string): this {
    setSubset(this.#content, name, { labels, description });
    return this;
  }

  /** Adds a condition that {@link toGraph} checks against the final configs. */
  addContract(contract: string, msg?: string): this {
    parseExpression(contract);
    this.#content.contracts.push({ contract, msg });
    return this;
  }

  /** Removes the contracts that the configs now break, and returns them. */
  dropFailedContracts(): Contract[] {
    const tasks = this.#configureTasks();
    const { contracts, parameters } = this.#content;
    this.#content.contracts = contracts.filter((contract) => holds(contract, tasks, parameters));
    return contracts.filter((contract) => !this.#content.contracts.includes(contract));
  }

  /** Adds everything in `other`, as importing it would. */
  merge(other: Pipeline): this {
    mergeContent(this.#content, other.#content);
    return this;
  }

  /** An independent copy. */
  clone(): Pipeline {
    return new Pipeline(this.description).merge(this);
  }

  /** Loads the classes that are named as text. Reading YAML does so, as does an executor. */
  async loadClasses(): Promise<this> {
    const { tasks, parameters } = this.#content;
    for (const { taskClass, directory, settings } of tasks.values()) {
      if (typeof taskClass === "string") await preloadTaskClasses([taskClass], directory);
      for (const { key, value, origin } of settings) {
        for (const target of targetsIn(key, value)) {
          const parameter = parameters.get(parameterNamedBy(target) ?? "");
          if (parameter) await preloadTaskClasses([String(parameter.value)], parameter.origin.directory);
          else await preloadTaskClasses([target], origin.directory);
        }
      }
    }
    return this;
  }

  /** Builds and freezes the configs, checks the contracts, and joins the tasks through their dataset types. */
  toGraph({ checkContracts = true }: { readonly checkContracts?: boolean } = {}): PipelineGraph {
    const { description, instrument, contracts, parameters } = this.#content;
    const tasks = this.#configureTasks();
    if (checkContracts) for (const contract of contracts) checkContract(contract, tasks, parameters);
    const nodes = Array.from(tasks.values(), (task) => ({
      ...task,
      isExtra: this.#task(task.label).extra === true,
    }));
    return new PipelineGraph(withoutMisfits(nodes), { description, instrument });
  }

  /** Whether the two pipelines say the same. */
  equals(other: Pipeline): boolean {
    return this.toString() === other.toString();
  }

  /** Self-contained YAML, with imports and override files expanded and paths made absolute. */
  toString(): string {
    return writePipeline(this.#content);
  }

  /** Writes {@link toString} to a file. It refuses a class that YAML could not name. */
  async writeToUri(location: string): Promise<void> {
    for (const { label, taskClass, settings } of this.#content.tasks.values()) {
      for (const each of [taskClass, ...settings.map(({ value }) => value)].filter(isTaskClass)) {
        if (await sourceOf(each)) continue;
        throw new PipelineError(
          `YAML cannot name ${each.name}, which was given as an object. Give it as "./file.ts#${each.name}".`,
          { label },
        );
      }
    }
    writeTextFile(resolveFile(location, "", {}), (await this.loadClasses()).toString());
  }

  #task(label: string, origin?: string): TaskDefinition {
    const { tasks } = this.#content;
    const task = tasks.get(label);
    if (task) return task;
    throw new PipelineError(`The pipeline has no task "${label}".${suggestChoices(label, tasks.keys())}`, {
      origin,
    });
  }

  #setParameter(setting: Setting): void {
    const { parameters, tasks } = this.#content;
    const settings = [...tasks.values()].flatMap((task) => task.settings);
    // A name that is neither declared nor used can only be a slip.
    if (!settings.some(({ value }) => parameterNamedBy(value) === setting.key)) {
      parameterOf(parameters, setting.key, { origin: setting.origin.label });
    }
    parameters.set(setting.key, setting);
  }

  #configureTasks(): Map<string, TaskNode> {
    return new Map(
      [...this.#content.tasks].map(([label, task]) => [label, configureTask(task, this.#content)]),
    );
  }
}
