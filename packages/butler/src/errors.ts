import { InputError, SkytaskError } from "#core";

/** A definition, record, dataset or validity range that contradicts what the repository holds. */
export class ConflictingDefinitionError extends InputError {}

/** A data ID that is incomplete, ill-typed, contradictory or has no dimension record. */
export class DataIdError extends InputError {}

/** No dataset matches. */
export class DatasetNotFoundError extends InputError {}

/** No dataset type has the given name. */
export class MissingDatasetTypeError extends InputError {}

/** No collection has the given name. */
export class MissingCollectionError extends InputError {}

/** A collection is of the wrong kind for an operation. */
export class CollectionTypeError extends InputError {}

/** A chained collection would contain itself. */
export class CollectionCycleError extends InputError {}

/** More than one calibration is valid during the time asked for. */
export class CalibrationLookupError extends InputError {}

/** A folder is not a repository that this release can open or create. */
export class RepositoryError extends InputError {}

/** A dataset's file could not be written or read. */
export class DatastoreError extends SkytaskError {}
