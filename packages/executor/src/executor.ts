import { EventEmitter } from "eventemitter3";
import { CollectionTypeError, MissingCollectionError, newRunName, type Butler } from "#butler";
import {
  actionFor,
  childLogger,
  formatValue,
  InputError,
  LOG_LEVELS,
  mergeWarningPolicies,
  recordWarning,
  rootLogger,
  suggestChoices,
  type Logger,
  type LogLevel,
  type WarningRecord,
} from "#core";
import { makePlan, Pipeline, type PipelineGraph, type Plan, type TaskNode } from "#pipeline";
import type { RunnableTask } from "./backends/backend.js";
import { Dispatcher } from "./backends/dispatcher.js";
import { EmptyGraphError, FewerInputsWarning, RunAbortedError } from "./errors.js";
import { withLease } from "./lease.js";
import { toPortable } from "./quantum/portable-task.js";
import { Changes } from "./scheduling/changes.js";
import { Fingerprints } from "./scheduling/fingerprints.js";
import { forecast } from "./scheduling/forecast.js";
import { Ledger } from "./scheduling/ledger.js";
import { Reporter } from "./scheduling/reporter.js";
import { Scheduler } from "./scheduling/scheduler.js";
import { planOfOne } from "./scheduling/single-quantum.js";
import { unseenCodeOf } from "./scheduling/task-digest.js";
import { outputsOf, summarize } from "./summary.js";
import type {
  ExecutionOptions,
  ExecutorEvents,
  ExecutorOptions,
  RunOptions,
  RunSummary,
  TaskForecast,
} from "./types.js";

const FOR_A_DEBUGGER = {
  jobs: 1,
  retries: 0,
  force: false,
  queue: undefined,
  timeout: undefined,
  heapLimit: undefined,
};

function checkOptions({ jobs = 1, retries = 0, timeout = 1, heapLimit = 1 }: ExecutionOptions): void {
  const checks = [
    ["jobs", jobs, Number.isInteger(jobs) && jobs >= 1, "a whole number from 1"],
    ["retries", retries, Number.isInteger(retries) && retries >= 0, "a whole number from 0"],
    ["timeout", timeout, timeout > 0, "a positive number of seconds"],
    ["heapLimit", heapLimit, heapLimit > 0, "a positive number of MB"],
  ] as const;
  for (const [name, value, isValid, expected] of checks) {
    if (!isValid) throw new InputError(`The option ${name} must be ${expected}, not ${formatValue(value)}.`);
  }
}

/** Runs pipelines on a repository: in this thread, in a pool of threads, or on the workers of a queue. */
export class Executor extends EventEmitter<ExecutorEvents, unknown> {
  readonly #butler: Butler;
  readonly #logger: Logger;
  readonly #defaults: ExecutionOptions;

  constructor({ butler, logger = rootLogger, ...defaults }: ExecutorOptions) {
    super();
    checkOptions(defaults);
    this.#butler = butler;
    this.#logger = childLogger(logger, {});
    this.#defaults = defaults;
  }

  /**
   * Brings `output` up to date, computing only what cannot be reused. A failed quantum does not reject: it is
   * counted, and blocks its descendants. A pipeline with nothing to work on rejects with `EmptyGraphError`.
   */
  async run(pipeline: Pipeline | PipelineGraph, runOptions: RunOptions): Promise<RunSummary> {
    const options = this.#withDefaults(runOptions);
    if (options.run !== undefined) return this.#run(pipeline, options);
    const terms = { output: options.output, logger: this.#logger, signal: options.signal };
    return withLease(this.#butler, terms, (run) => this.#run(pipeline, { ...options, run }));
  }

  async #run(pipeline: Pipeline | PipelineGraph, options: RunOptions): Promise<RunSummary> {
    const start = performance.now();
    const [butler, logger] = [this.#butler, this.#logger];
    const plan = await this.#plan(pipeline, options);
    for (const [task, explanation] of plan.explanations)
      logger.warn({ task }, "Nothing to do. %s", explanation);

    const tasks = new Map<TaskNode, RunnableTask>();
    for (const task of plan.quanta.keys()) {
      const node = { ...task, warnings: mergeWarningPolicies(task.warnings, options.warnings) };
      tasks.set(task, { node, portable: await toPortable(node), rank: tasks.size });
    }
    const fingerprints = await Fingerprints.of(plan);
    const ledger = new Ledger(butler, plan, options.output);
    const dispatcher = new Dispatcher(butler, options, logger);
    // A quantum's own log keeps at least `info`, however quiet the terminal is.
    const logLevel = (logger.levelVal < LOG_LEVELS.info ? logger.level : "info") as LogLevel;
    const reporter = new Reporter(this, logger);
    const narrowings = await this.#warnOfNarrowing(plan, options, reporter);
    const scheduler = new Scheduler({
      plan,
      tasks,
      butler,
      fingerprints,
      ledger,
      dispatcher,
      reporter,
      options,
      logLevel,
    });

    await dispatcher.open();
    const total = [...plan.quanta.values()].reduce((sum, quanta) => sum + quanta.length, 0);
    try {
      options.onPlanned?.(outputsOf(plan));
      this.emit("runStart", { total });
      await scheduler.run();
    } finally {
      await dispatcher.close();
    }
    const policies = [...tasks.values()].map(({ node }) => node.warnings);
    const about = {
      output: options.output,
      run: ledger.hasRun ? plan.run : undefined,
      wallTime: (performance.now() - start) / 1000,
    };
    const summary = summarize(plan, scheduler.results, policies, about, narrowings);
    await this.#warnOfUnseenCode(summary);
    if (scheduler.results.size < total) throw new RunAbortedError(summary);
    this.emit("runEnd", summary);
    return summary;
  }

  /** What {@link run} would compute and reuse, task by task. It changes nothing. */
  async dryRun(pipeline: Pipeline | PipelineGraph, runOptions: RunOptions): Promise<TaskForecast[]> {
    const options = this.#withDefaults(runOptions);
    const plan = await this.#plan(pipeline, options);
    const fingerprints = await Fingerprints.of(plan);
    const reusable = options.force ? undefined : await forecast(plan, fingerprints, this.#butler);
    const changes = new Changes(this.#butler, options.output);
    const tasks: TaskForecast[] = [];
    for (const [task, quanta] of plan.quanta) {
      const pending = quanta.filter((quantum) => !reusable?.has(quantum));
      tasks.push({
        label: task.label,
        quanta: quanta.map((quantum) => ({
          dataId: quantum.dataId,
          isReused: reusable?.has(quantum) ?? false,
        })),
        reasons: reusable
          ? await changes.reasons(task, pending, fingerprints)
          : pending.slice(0, 1).map(() => "The run is forced."),
        explanation: plan.explanations.get(task.label),
      });
    }
    return tasks;
  }

  /** It comes before any change, so that a policy of `error` saves the earlier result. */
  async #warnOfNarrowing(
    plan: Plan,
    { where, output, warnings }: RunOptions,
    reporter: Reporter,
  ): Promise<WarningRecord[]> {
    if (!where?.trim()) return [];
    const changes = new Changes(this.#butler, output);
    const records: WarningRecord[] = [];
    for (const [task, quanta] of plan.quanta) {
      const rules = mergeWarningPolicies(task.warnings, warnings);
      for (const sentence of await changes.narrowings(task, quanta)) {
        const warning = new FewerInputsWarning(await this.#butler.withNames(sentence));
        const record = recordWarning(warning, { task: task.label, file: "unknown", line: 0 });
        if (actionFor(rules, record) === "error") throw warning;
        reporter.replay([record], rules);
        records.push(record);
      }
    }
    return records;
  }

  async #warnOfUnseenCode({ graph, tasks }: RunSummary): Promise<void> {
    for (const { label, reused } of tasks) {
      const unseen = reused > 0 ? await unseenCodeOf(graph.tasks.get(label)!) : undefined;
      if (unseen === undefined) continue;
      this.#logger.warn(
        { task: label },
        "Earlier results were reused, but their fingerprint cannot cover %s. If that code has changed, force the run.",
        unseen,
      );
    }
  }

  #withDefaults(options: RunOptions): RunOptions {
    const given = Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined));
    const warnings = mergeWarningPolicies(this.#defaults.warnings, options.warnings);
    const merged = { ...this.#defaults, ...given, output: options.output, warnings };
    checkOptions(merged);
    return merged.quantum === undefined ? merged : { ...merged, ...FOR_A_DEBUGGER };
  }

  async #plan(
    pipeline: Pipeline | PipelineGraph,
    { input = [], datasets: refs = [], output, where, bind, quantum, run = newRunName(output) }: RunOptions,
  ): Promise<Plan> {
    const butler = this.#butler;
    const graph = pipeline instanceof Pipeline ? (await pipeline.loadClasses()).toGraph() : pipeline;
    const collections = [input].flat();
    for (const name of collections) {
      if (await butler.findCollection(name)) continue;
      const known = (await butler.queryCollections()).map((each) => each.name);
      throw new MissingCollectionError(
        `There is no input collection "${name}".${suggestChoices(name, known)}`,
      );
    }
    const existing = await butler.findCollection(output);
    if (existing && existing.kind !== "TAGGED") {
      throw new CollectionTypeError(
        `The output "${output}" is a ${existing.kind} collection, but must be TAGGED. Choose another name.`,
      );
    }
    if (existing) collections.push(output);
    const datasets = await butler.getStored(refs);
    const draft = await makePlan(graph, butler, { collections, datasets, where, bind }, run).catch(
      butler.rethrowWithNames,
    );
    const explanations = new Map<string, string>();
    for (const [label, text] of draft.explanations) explanations.set(label, await butler.withNames(text));
    const plan = { ...draft, explanations };
    if ([...plan.quanta.values()].every((quanta) => quanta.length === 0))
      throw new EmptyGraphError(plan.explanations);
    return quantum === undefined ? plan : planOfOne(plan, quantum);
  }
}
