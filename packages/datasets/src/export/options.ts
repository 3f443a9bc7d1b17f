import type { DatasetRef } from "#butler";
import type { TableFormat } from "#io";
import type { FilePlugin } from "../plugin.js";

/** Options of {@link exportCollection}. */
export interface ExportOptions {
  /** The collections to export, in the order of search. */
  readonly collections: string | readonly string[];
  /** The folder, which is created if need be. */
  readonly out: string;
  /** The dataset types; by default all but configs, metadata and logs. Files of other types are left alone. */
  readonly types?: readonly string[] | undefined;
  /**
   * The only types to write, which may be logs or the like. The files of others are removed if they are out of date.
   * @internal
   */
  readonly only?: ReadonlySet<string> | undefined;
  /** Files that are neither written nor removed, such as a run's own inputs. */
  readonly keep?: readonly string[] | undefined;
  /** Once it is aborted no more files are written, and those that are out of date are removed. */
  readonly signal?: AbortSignal | undefined;
  /** Default `ecsv`. */
  readonly tableFormat?: TableFormat | undefined;
  /** Give some types other names and formats. */
  readonly plugins?: readonly FilePlugin[] | undefined;
  /**
   * A run's own results, which stand in the places that it planned whatever the collections hold there by now.
   * @internal
   */
  readonly run?:
    { readonly planned: readonly DatasetRef[]; readonly outputs: readonly DatasetRef[] } | undefined;
}

/** What an export did. Paths include the output folder. */
export interface ExportResult {
  /** The files that now stand for datasets, by dataset type. */
  readonly files: ReadonlyMap<string, readonly string[]>;
  /** The files that were not written, because one that skytask did not write is in the way. */
  readonly obstructed: readonly string[];
}
