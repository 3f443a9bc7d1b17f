/**
 * Mocks, for testing a pipeline's wiring without data.
 * @module skytask/testing
 */
import "../built-ins.js";

export {
  ConvertedUnmockedDataset,
  insertMockRecords,
  MockDataset,
  mockDatasetRefs,
  mockDatasetType,
  mockPipelineGraph,
  MockStorageClass,
  putMockInputs,
  unmockDatasetRefs,
  unmockDatasetType,
  type ForcedFailure,
  type MockDatasetFields,
  type MockOptions,
  type MockQuantum,
  type MockRecordOptions,
} from "#pipeline";
