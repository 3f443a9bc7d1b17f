import type { DataId, JsonValue } from "#core";
import type { Timespan } from "#database";
import type { DatasetRef, DatasetType, StoredDataset } from "./dataset.js";
import type { DimensionDefinition } from "./dimension-definitions.js";
import type { Provenance, RunProgress } from "./history-types.js";

/** How a repository is opened. */
export interface OpenOptions {
  /** Default true. */
  readonly writeable?: boolean | undefined;
  /** A PostgreSQL URL with a password, which is used if the rest of it is the registry's own URL. */
  readonly credentials?: string | undefined;
}

/** How a repository is created. */
export interface CreateOptions {
  /** A `postgres://` URL, whose password is used but not stored. By default the registry is a SQLite file. */
  readonly database?: string | undefined;
  /** The PostgreSQL schema for the registry; by default the current one. */
  readonly namespace?: string | undefined;
  /** Dimensions besides the built-in ones. */
  readonly dimensions?: readonly DimensionDefinition[] | undefined;
}

/**
 * A `RUN` owns datasets, a `TAGGED` collection names some, a `CHAINED` one lists other collections, and a
 * `CALIBRATION` one gives datasets ranges of validity.
 */
export type CollectionKind = "RUN" | "TAGGED" | "CHAINED" | "CALIBRATION";

/** A collection. */
export interface CollectionInfo {
  /** Its name. */
  readonly name: string;
  /** Its kind. */
  readonly kind: CollectionKind;
  /** What a chain lists, in the order of search. */
  readonly children?: readonly string[];
}

/** One collection, or several in the order of search. */
export type Collections = string | readonly string[];

/** The value of a field of a dimension record. An integer is a bigint only if a number would lose digits. */
export type RecordValue = string | number | bigint | boolean | Timespan | null;

/** The key (`id` or `name`), the required and implied dimensions' values, and the fields. */
export type DimensionRecord = Readonly<Record<string, RecordValue>>;

/** A restriction of a query. */
export interface WhereOptions {
  /** An expression such as `exposure.exposure_time > 30 AND band IN ('g', 'r')`. */
  readonly where?: string | undefined;
  /** The values of its `:name` placeholders. */
  readonly bind?: Readonly<Record<string, unknown>> | undefined;
}

/** A query for data IDs. */
export interface DataIdQuery extends WhereOptions {
  /** Dataset types that must each exist for a data ID, in one of `collections`. */
  readonly datasets?: string | DatasetType | readonly (string | DatasetType)[] | undefined;
  /** Where to look for `datasets`. */
  readonly collections?: Collections | undefined;
}

/** A query for datasets. */
export interface DatasetQuery extends WhereOptions {
  /** Where to look. */
  readonly collections: Collections;
  /** Whether only the first collection that has a data ID counts. Default true. */
  readonly findFirst?: boolean | undefined;
}

/** A search for one dataset. */
export interface FindOptions {
  /** Where to look. The first collection that has it wins. */
  readonly collections: Collections;
  /** When a calibration must be valid; by default, during the data ID's exposure or visit. */
  readonly timespan?: Timespan | null | undefined;
}

/** A calibration with one of its ranges of validity. */
export interface Certification {
  /** The dataset. */
  readonly ref: DatasetRef;
  /** When it is valid. */
  readonly timespan: Timespan;
}

/** A quantum that succeeded. */
export interface QuantumRecord {
  /** What identifies its code, config and inputs. */
  readonly fingerprint: string;
  /** Its task's label. */
  readonly label: string;
  /** Its data ID. */
  readonly dataId: DataId;
  /** The run that computed it. */
  readonly run: string;
  /** Whatever whoever reuses it needs to know. */
  readonly summary: JsonValue;
  /** What it was computed from. */
  readonly provenance?: Provenance | undefined;
}

/** What is kept of a quantum that can be reused. */
export interface FoundQuantum extends Pick<QuantumRecord, "run" | "summary"> {
  /** Its outputs, in the order in which they were recorded. */
  readonly outputs: StoredDataset[];
}

/** A place in a collection, which holds at most one dataset. */
export interface DatasetSlot {
  /** The dataset type. */
  readonly datasetType: string | DatasetType;
  /** The data ID. */
  readonly dataId: DataId;
}

/** A change to a `TAGGED` collection. */
export interface TagChange {
  /** Its name. */
  readonly collection: string;
  /** Places to empty first. */
  readonly clear?: readonly DatasetSlot[] | undefined;
  /** Datasets to add. */
  readonly associate?: readonly DatasetRef[] | undefined;
}

/** What one transaction records. */
export interface Recording {
  /** Staged datasets. Those of a quantum or of a disposable run replace any with the same ref. */
  readonly datasets?: readonly StoredDataset[] | undefined;
  /** The quantum whose outputs are exactly `datasets`. */
  readonly quantum?: QuantumRecord | undefined;
  /** Or several quanta, each with its share of `datasets`. */
  readonly quanta?: readonly (readonly [QuantumRecord, readonly StoredDataset[]])[] | undefined;
  /** A change to a collection, which may name `datasets`. */
  readonly tag?: TagChange | undefined;
  /** The fingerprints of quanta that are not to be reused any more. */
  readonly forget?: readonly string[] | undefined;
  /** What this means for a live run. */
  readonly progress?: RunProgress | undefined;
}

/** How a repository is pruned. */
export interface PruneOptions {
  /** Whether to delete, or only to say what would be deleted. Default false. */
  readonly delete?: boolean | undefined;
  /** How long an unowned file or an empty run may belong to a writer still at work. Default one day. */
  readonly graceSeconds?: number | undefined;
}

/** What was, or would be, deleted. */
export interface PruneReport {
  /** Datasets of disposable runs that no other collection reaches. */
  readonly datasets: DatasetRef[];
  /** Disposable runs that are left empty. */
  readonly runs: string[];
  /** Files that are left without an owner, relative to the repository's folder. */
  readonly files: string[];
  /** The size of those files. */
  readonly bytes: number;
  /** The runs that are under way, if there are any. What they use is spared. */
  readonly liveRuns?: readonly string[];
}

/** A dataset that is not as it was recorded. */
export interface DatasetProblem {
  /** The dataset. */
  readonly ref: DatasetRef;
  /** What is wrong, in words. */
  readonly problem: string;
}

/** The result of checking a repository. */
export interface VerifyReport {
  /** The number of datasets. */
  readonly checked: number;
  /** Empty if all is well. */
  readonly problems: DatasetProblem[];
}
