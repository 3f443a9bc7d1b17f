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
