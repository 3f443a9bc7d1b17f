import {
  Butler,
  Config,
  createLogger,
  defineConnections,
  Executor,
  input,
  jsonStorage,
  output,
  Pipeline,
  PipelineTask,
  type ConnectionMap,
  type PipelineGraph,
  type RunOptions,
} from "skytask";
import {
  insertMockRecords,
  MockDataset,
  mockPipelineGraph,
  putMockInputs,
  type MockOptions,
  type MockRecordOptions,
} from "skytask/testing";
import { temporaryFolder } from "../support/files.js";

export const reads = (name: string, options = {}) => input({ name, storageClass: jsonStorage, ...options });
export const writes = (name: string, options = {}) => output({ name, storageClass: jsonStorage, ...options });

/** A task class with the given wiring, whose `run` is `compute`. */
export function wired(
  dimensions: string[],
  members: ConnectionMap,
  compute: (inputs: never) => unknown = () => ({}),
) {
  return class WiredTask extends PipelineTask {
    static override defaultName = "wired";
    static override ConfigClass = Config;
    static override connections = defineConnections(dimensions, members);

    run(inputs: object) {
      return compute(inputs as never) as never;
    }
  };
}

export function pipelineOf(tasks: Record<string, ReturnType<typeof wired>>) {
  const pipeline = new Pipeline("Wiring");
  for (const [label, task] of Object.entries(tasks)) pipeline.addTask(label, task);
  return pipeline;
}

const open: Butler[] = [];
afterEach(() => Promise.all(open.splice(0).map((butler) => butler.close())));

/** A repository with made-up records, and a quiet executor on it. */
export async function makeBench(records?: MockRecordOptions) {
  const butler = await Butler.create(temporaryFolder());
  open.push(butler);
  await insertMockRecords(butler, records);
  await butler.registerCollection("in", "RUN");
  const executor = new Executor({ butler, jobs: 1, logger: createLogger({ level: "silent" }) });
  const run = (pipeline: Pipeline | PipelineGraph, options: Partial<RunOptions> = {}) =>
    executor.run(pipeline, { input: "in", output: "out", ...options });
  async function values<T>(type: string) {
    return Promise.all(
      (await butler.queryDatasets(type, { collections: "out" })).map((ref) => butler.get<T>(ref)),
    );
  }
  return {
    butler,
    run,
    values,
    /** Stores each data ID's own text as a dataset. */
    async fill(name: string, dimensions: string[], where?: string) {
      await butler.registerDatasetType({ name, dimensions, storageClass: "Json" });
      for (const dataId of await butler.queryDataIds(dimensions, { where })) {
        await butler.put(dimensions.map((each) => dataId[each]).join("-"), name, dataId, { run: "in" });
      }
    },
    async runMocks(graph: PipelineGraph, options?: MockOptions) {
      const mocked = mockPipelineGraph(graph, options);
      await putMockInputs(butler, mocked, "in");
      return run(mocked);
    },
    mocks: (type: string) => values<MockDataset>(`_mock_${type}`),
  };
}
