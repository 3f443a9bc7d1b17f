import type { Transfer } from "#butler";
import type { DataId, Logger } from "#core";
import type { InputFile, SkippedFile } from "#datasets";
import type { ExecutionOptions, ExecutorEvents, RunSummary, TaskForecast } from "#executor";
import type { GivenFacts, Translator } from "#image";
import type { TableFormat } from "#io";

/** A function for any of an executor's events. */
export type ExecutorListeners = {
  readonly [Name in keyof ExecutorEvents]?: (...args: ExecutorEvents[Name]) => void;
};

/** Options of {@link runPipeline}, which are those of `skytask run`. */
export interface RunPipelineOptions extends ExecutionOptions {
  /** The inputs. A bare path is an image. */
  readonly files?: readonly (string | InputFile)[] | undefined;
  /** Facts that outrank the headers of the images among `files`. */
  readonly facts?: GivenFacts | undefined;
  /** Translators for those of `files` whose headers the built-in ones misread. */
  readonly translators?: readonly Translator[] | undefined;
  /** How `files` are taken into the repository. Default `copy`. */
  readonly transfer?: Transfer | undefined;
  /** The folder for results. Default `skytask-out`. */
  readonly out?: string | undefined;
  /** The repository, which is created if need be. Default `.repo` inside `out`. */
  readonly repo?: string | undefined;
  /** Collections to search for inputs. Without `files` the default is `input`, which names all files given so far. */
  readonly input?: string | readonly string[] | undefined;
  /** The collection that names the results. Default `output`. */
  readonly output?: string | undefined;
  /** Selects data IDs. */
  readonly where?: string | undefined;
  /** The dataset types to write to `out`, or `all`, which is the default, or `none`. The rest stay in the repository. */
  readonly export?: string | readonly string[] | undefined;
  /** Of exported tables. Default `ecsv`. */
  readonly tableFormat?: TableFormat | undefined;
  /** Runs the pipeline's wiring on mocks, and none of its tasks' code. */
  readonly mock?: boolean | undefined;
  /** Receives all logs. */
  readonly logger?: Logger | undefined;
  /** Receive the executor's events. */
  readonly listeners?: ExecutorListeners | undefined;
}

/** What {@link runPipeline} did. */
export interface PipelineResult extends RunSummary {
  /** The repository's folder. */
  readonly repo: string;
  /** The exported files, by dataset type. */
  readonly files: ReadonlyMap<string, readonly string[]>;
  /** The path of the report; undefined if a file of the user's has its place. */
  readonly report: string | undefined;
  /** Small tables of the main results, from the plug-ins that give one. Each begins with its headings. */
  readonly highlights?: readonly string[][][];
  /** The images that could not be read. */
  readonly skipped: readonly SkippedFile[];
  /** The results that were not exported, because a file that skytask did not write has their place. */
  readonly obstructed: readonly string[];
  /** A data ID in words, such as a file's name. */
  readonly titleOf: (dataId: DataId) => string;
}

/** What {@link runPipeline} would do. */
export interface PipelineForecast {
  /** In the graph's order. */
  readonly tasks: readonly TaskForecast[];
  /** The images that could not be read. */
  readonly skipped: readonly SkippedFile[];
  /** A data ID in words, such as a file's name. */
  readonly titleOf: (dataId: DataId) => string;
}
