/** The data repository: dimensions, datasets, collections, queries and the file store. @module */
export { compareDataIds, dataIdKey, projectDataId } from "./data-id.js";
export {
  makeDatasetRef,
  splitComponent,
  type DatasetRef,
  type DatasetType,
  type StoredDataset,
} from "./dataset.js";
export type { Dimension, DimensionDefinition, DimensionFieldType } from "./dimension-definitions.js";
export { DimensionUniverse, type DimensionGroup } from "./dimension-universe.js";
export {
  CalibrationLookupError,
  CollectionCycleError,
  CollectionTypeError,
  ConflictingDefinitionError,
  DataIdError,
  DatasetNotFoundError,
  DatastoreError,
  MissingCollectionError,
  MissingDatasetTypeError,
  RepositoryError,
} from "./errors.js";
export { isProcessAlive, processIdentity } from "./process-identity.js";
export { newRunName } from "./run-name.js";
export { jsonStorage, JsonStorageClass } from "./json-storage.js";
export { StorageClassFactory, storageClasses, type StorageClassDeriver } from "./storage-class-factory.js";
export {
  StorageClass,
  type Converter,
  type ReadOptions,
  type Serialized,
  type StorageClassDefinition,
  type StorageClassDelegate,
  type StoredContent,
  type ValueType,
} from "./storage-class.js";
export { formatTime, parseTime, redactUrl, Timespan } from "#database";
export { Butler } from "./butler.js";
export { Datastore, type DatasetReadOptions, type StageFileOptions, type StageOptions } from "./datastore.js";
export { checksumOfFile, type Sighting } from "./files.js";
export { checkTransfer, type Transfer } from "./transfer.js";
export type {
  Certification,
  CollectionInfo,
  CollectionKind,
  Collections,
  CreateOptions,
  DataIdQuery,
  DatasetProblem,
  DatasetQuery,
  DatasetSlot,
  DimensionRecord,
  FindOptions,
  FoundQuantum,
  OpenOptions,
  PruneOptions,
  PruneReport,
  QuantumRecord,
  Recording,
  RecordValue,
  TagChange,
  VerifyReport,
  WhereOptions,
} from "./types.js";
export type {
  FileOrigin,
  FingerprintParts,
  Provenance,
  RunOutcome,
  RunProgress,
  RunRecord,
} from "./history-types.js";
export { withFilesOf } from "./prune-report.js";
/** @internal */
export { isDiskFull } from "#database";
export { withExposureNames } from "./exposure-names.js";
export type {
  ChangedSetting,
  Lineage,
  LineageInput,
  LineageStep,
  SourceFile,
  TaskDescription,
} from "./lineage-types.js";
/** @internal */
export type { PastQuantum, Tracer } from "./registry/tracer.js";
export { midTimeOf, type BuiltInRecords, type ObservationRecord, type RecordOf } from "./record-types.js";
