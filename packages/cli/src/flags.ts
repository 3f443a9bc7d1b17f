import { InvalidArgumentError, Option, type Command } from "commander";
import type { Transfer } from "#butler";
import type { LogLevel, WarningAction, WarningRules } from "#core";
import type { TableFormat } from "#io";
import { collect, collectNames, positiveNumber, wholeNumber } from "./arguments.js";

/** What {@link addRunFlags} gives. */
export interface RunFlags {
  readonly out?: string;
  readonly repo?: string;
  readonly config?: readonly string[];
  readonly warnings?: WarningRules;
  readonly jobs?: number;
  readonly queue?: string;
  readonly timeout?: number;
  readonly retries?: number;
  readonly heapLimit?: number;
  readonly force?: boolean;
  readonly quantum?: string;
  readonly failFast?: boolean;
  readonly dryRun?: boolean;
  readonly transfer?: Transfer;
  readonly export?: readonly string[];
  readonly tableFormat?: TableFormat;
  readonly logLevel?: LogLevel | "silent";
  readonly json?: boolean;
}

const ACTIONS = ["always", "once", "ignore", "error"] satisfies WarningAction[];
const LEVELS = [
  "trace",
  "debug",
  "verbose",
  "info",
  "warn",
  "error",
  "fatal",
  "silent",
] satisfies RunFlags["logLevel"][];
const FORMATS = ["ecsv", "csv", "fits", "parquet", "vot"] satisfies TableFormat[];
const TRANSFERS = ["copy", "link", "direct"] satisfies Transfer[];

function addWarningRule(text: string, earlier: WarningRules = {}): WarningRules {
  const [, name, className = "TaskWarning"] = /^(\w+)(?::(\w+))?$/.exec(text) ?? [];
  const action = ACTIONS.find((each) => each === name);
  if (action) return { ...earlier, [className]: action };
  throw new InvalidArgumentError(
    `Give one of ${ACTIONS.join(", ")}, alone or as in ignore:BlankImageWarning.`,
  );
}

export const configOption = (): Option =>
  new Option("-c, --config <label:key=value>", "override a config field; may repeat").argParser(collect);

export const logLevelOption = (): Option =>
  new Option("--log-level <level>", "the least severe logs to show").choices(LEVELS).default("info");

export const tableFormatOption = (): Option =>
  new Option("--table-format <format>", "of exported tables").choices(FORMATS).default("ecsv");

export const transferOption = (): Option =>
  new Option("--transfer <how>", "copy the input files, make hard links to them, or read them where they are")
    .choices(TRANSFERS)
    .default("copy");

export const exportOption = (): Option =>
  new Option("--export <types>", "the dataset types to write to --out, or none (default: all)").argParser(
    collectNames,
  );

export const jobsOption = (): Option =>
  new Option("-j, --jobs <n>", "quanta to run at once (default: the number of cores)").argParser(
    wholeNumber(1),
  );

export const heapLimitOption = (): Option =>
  new Option("--heap-limit <megabytes>", "fail a quantum whose JavaScript heap grows past this").argParser(
    positiveNumber,
  );

/** Adds the flags of every command that runs a pipeline. */
export function addRunFlags(command: Command): Command {
  return command
    .option("--out <dir>", "the folder for results and the report", "skytask-out")
    .option("--repo <dir>", "the data repository, created if need be (default: .repo inside --out)")
    .addOption(configOption())
    .option(
      "-W, --warnings <action[:Class]>",
      `${ACTIONS.join(", ")}, for all warnings or one class; may repeat`,
      addWarningRule,
    )
    .addOption(jobsOption())
    .option("--queue <url>", "hand the quanta to workers, through this PostgreSQL server")
    .option("--timeout <seconds>", "fail a quantum that runs longer", positiveNumber)
    .option("--retries <n>", "try a failed quantum this many more times", wholeNumber(0))
    .addOption(heapLimitOption())
    .option("--force", "compute even what could be reused")
    .option("--fail-fast", "start nothing more after a failure")
    .option("--quantum <name>", "compute just this quantum, in the main thread; a failure prints the command")
    .option("--dry-run", "only say which quanta would be reused, and why the others would be computed")
    .addOption(transferOption())
    .addOption(exportOption())
    .addOption(tableFormatOption())
    .addOption(logLevelOption())
    .option("--json", "print the numbers of quanta as JSON, instead of the summary");
}
