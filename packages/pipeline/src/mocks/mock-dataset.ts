import type { DatasetRef, DatasetType } from "#butler";
import type { DataId } from "#core";

/** Begins the name of every mock label, dataset type and storage class. */
export const MOCK_PREFIX = "_mock_";

/** The quantum that wrote a mock dataset. */
export interface MockQuantum {
  /** The mock task's label. */
  readonly taskLabel: string;
  /** The quantum's data ID. */
  readonly dataId: DataId;
  /** What it read, by connection, each without its own `quantum`. */
  readonly inputs: Readonly<Record<string, readonly MockDataset[]>>;
}

/** Stands for a real value that was stored under a mock storage class. */
export class ConvertedUnmockedDataset {
  constructor(
    /** The name of the real value's class. */
    readonly originalType: string,
  ) {}
}

/** The fields of a {@link MockDataset}. */
export type MockDatasetFields = Omit<MockDataset, "with">;

/** A dataset that holds nothing but where it came from. */
export class MockDataset {
  /** Its UUID. */
  declare readonly datasetId: string;
  /** Its type, as it was read. */
  declare readonly datasetType: DatasetType;
  /** Its data ID. */
  declare readonly dataId: DataId;
  /** Its RUN collection. */
  declare readonly run: string;
  /** The connection that wrote it. */
  declare readonly outputConnectionName?: string;
  /** The quantum that wrote it. */
  declare readonly quantum?: MockQuantum | undefined;
  /** What it was before its storage class was converted. */
  declare readonly convertedFrom?: MockDataset;
  /** The dataset that it is a component of. */
  declare readonly parent?: MockDataset;
  /** The parameters that it was read with. */
  declare readonly parameters?: Readonly<Record<string, unknown>>;

  constructor(fields: MockDatasetFields) {
    Object.assign(
      this,
      Object.fromEntries(Object.entries<unknown>({ ...fields }).filter(([, value]) => value !== undefined)),
    );
  }

  /** The mock of a dataset that no quantum wrote. */
  static of({ id, datasetType, dataId, run }: DatasetRef): MockDataset {
    return new MockDataset({ datasetId: id, datasetType, dataId, run });
  }

  /** A copy with some fields changed. */
  with(changes: Partial<MockDatasetFields>): MockDataset {
    return new MockDataset(Object.assign({}, this, changes));
  }
}

const withPrefix = (name: string): string => MOCK_PREFIX + name;
const withoutPrefix = (name: string): string =>
  name.startsWith(MOCK_PREFIX) ? name.slice(MOCK_PREFIX.length) : name;

/** The type with its name and storage class prefixed. */
export function mockDatasetType(type: DatasetType): DatasetType {
  return { ...type, name: withPrefix(type.name), storageClass: withPrefix(type.storageClass) };
}

/** The inverse of {@link mockDatasetType}. */
export function unmockDatasetType(type: DatasetType): DatasetType {
  return { ...type, name: withoutPrefix(type.name), storageClass: withoutPrefix(type.storageClass) };
}

/** The same refs, UUIDs included, with mock types. */
export function mockDatasetRefs(refs: readonly DatasetRef[]): DatasetRef[] {
  return refs.map((ref) => ({ ...ref, datasetType: mockDatasetType(ref.datasetType) }));
}

/** The inverse of {@link mockDatasetRefs}. */
export function unmockDatasetRefs(refs: readonly DatasetRef[]): DatasetRef[] {
  return refs.map((ref) => ({ ...ref, datasetType: unmockDatasetType(ref.datasetType) }));
}
