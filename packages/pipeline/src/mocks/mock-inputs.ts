import {
  jsonStorage,
  makeDatasetRef,
  StorageClass,
  storageClasses,
  Timespan,
  type Butler,
  type StoredDataset,
} from "#butler";
import type { Usage } from "../graph/dataset-type-node.js";
import type { PipelineGraph } from "../graph/pipeline-graph.js";
import { MOCK_PREFIX, MockDataset } from "./mock-dataset.js";
import { MockStorageClass } from "./mock-storage-class.js";

/** How many records {@link insertMockRecords} makes up. */
export interface MockRecordOptions {
  /** Default `MockCam`. */
  readonly instrument?: string | undefined;
  /** Exposures, numbered from 1, each its own visit, taking the bands in turn. Default 2. */
  readonly exposures?: number;
  /** Detectors, numbered from 0. Default 2. */
  readonly detectors?: number;
  /** Each is also a physical filter. Default `g` and `r`. */
  readonly bands?: readonly string[];
  /** Default one, `mock`. */
  readonly targets?: readonly string[];
}

/** 2020-01-01 on the TAI scale, in nanoseconds. */
const FIRST_EXPOSURE = 1_577_836_800_000_000_000n;
const MINUTE = 60_000_000_000n;

/** Fills a repository with made-up records of every built-in dimension. Exposures last a minute each. */
export async function insertMockRecords(butler: Butler, options: MockRecordOptions = {}): Promise<void> {
  const {
    instrument = "MockCam",
    exposures = 2,
    detectors = 2,
    bands = ["g", "r"],
    targets = ["mock"],
  } = options;
  const observations = Array.from({ length: exposures }, (_, index) => {
    const begin = FIRST_EXPOSURE + BigInt(index) * MINUTE;
    const timespan = new Timespan(begin, begin + MINUTE);
    return {
      instrument,
      id: index + 1,
      physical_filter: bands[index % bands.length]!,
      exposure_time: 60,
      timespan,
    };
  });
  const records = {
    instrument: [{ name: instrument }],
    band: bands.map((name) => ({ name })),
    physical_filter: bands.map((name) => ({ instrument, name, band: name })),
    subarray: [{ instrument, name: "full" }],
    target: targets.map((name) => ({ name })),
    detector: Array.from({ length: detectors }, (_, id) => ({ instrument, id })),
    exposure: observations.map((each) => ({ ...each, subarray: "full", obs_id: `mock-${each.id}` })),
    visit: observations.map((each) => ({ ...each, name: `mock-${each.id}` })),
    visit_definition: observations.map(({ id }) => ({ instrument, visit: id, exposure: id })),
  };
  for (const [element, rows] of Object.entries(records)) await butler.insertDimensionRecords(element, rows);
}

/** A mock class for an input of which only components are read, so that its real class is unknown. */
function parentOf(name: string, consumers: readonly Usage[]): StorageClass {
  const parts = consumers.map(
    ({ edge }) => [edge.component!, (edge.storageClass as MockStorageClass).original] as const,
  );
  const definition = {
    name: `parent_of${name}`,
    valueType: Object,
    extension: "json",
    components: Object.fromEntries(parts),
  };
  const original = new StorageClass<unknown>({
    ...definition,
    serialize: (value) => jsonStorage.serialize(value),
    deserialize: (content) => jsonStorage.load(content),
  });
  storageClasses.add(original);
  return MockStorageClass.getOrRegisterMock(original.name);
}

/** Stores each mocked input of a mock graph in the RUN collection `run`, for all data IDs that the records allow. */
export async function putMockInputs(butler: Butler, graph: PipelineGraph, run: string): Promise<void> {
  await butler.registerCollection(run, "RUN");
  for (const { name, dimensions, isCalibration, storageClass: declared, consumers } of graph.inputs) {
    if (!name.startsWith(MOCK_PREFIX)) continue;
    const storageClass = declared ?? parentOf(name, consumers);
    const type = await butler.registerDatasetType({
      name,
      dimensions,
      isCalibration,
      storageClass: storageClass.name,
    });
    const datasets: StoredDataset[] = [];
    for (const dataId of await butler.queryDataIds(dimensions)) {
      const ref = makeDatasetRef(type, dataId, run);
      datasets.push(await butler.datastore.stage(ref, MockDataset.of(ref), storageClass));
    }
    await butler.record({ datasets });
  }
}
