import { Butler, jsonStorage, makeDatasetRef, type CreateOptions, type DatasetType } from "#butler";
import { createTestDatabase, stopTestServer } from "../../test/support/postgres.js";
import { checkAgreement, median, scratchFolder, type BenchRow } from "../harness.js";

const DETECTORS = 100;
/** Datasets in one transaction, and in the small repository. */
const BATCH = 10_000;
const LARGE = 1_000_000;
const LOOKUPS = 500;
const instrument = "Cam";
const RUN = "raw/all";

interface Repository {
  readonly butler: Butler;
  readonly type: DatasetType;
  size: number;
  /** The time spent so far on recording its datasets. */
  seconds: number;
}

const dataIdOf = (index: number) => ({
  instrument,
  exposure: Math.floor(index / DETECTORS),
  detector: index % DETECTORS,
});

async function declareSurvey(butler: Butler, size: number): Promise<DatasetType> {
  const numbered = (length: number, fields = {}) =>
    Array.from({ length }, (_, id) => ({ instrument, id, ...fields }));
  await butler.insertDimensionRecords("instrument", [{ name: instrument }]);
  await butler.insertDimensionRecords("band", [{ name: "g" }]);
  await butler.insertDimensionRecords("physical_filter", [{ instrument, name: "G", band: "g" }]);
  await butler.insertDimensionRecords("detector", numbered(DETECTORS));
  await butler.insertDimensionRecords("exposure", numbered(size / DETECTORS, { physical_filter: "G" }));
  await butler.registerCollection(RUN, "RUN");
  return butler.registerDatasetType({
    name: "raw",
    dimensions: ["exposure", "detector"],
    storageClass: "Json",
  });
}

async function createRepository(options: CreateOptions, capacity: number): Promise<Repository> {
  const butler = await Butler.create(scratchFolder(), options);
  return { butler, type: await declareSurvey(butler, capacity), size: 0, seconds: 0 };
}

/** Adds datasets that each hold their own index, and are small enough to need no file. */
async function addBatch(repository: Repository): Promise<void> {
  const { butler, type, size } = repository;
  const implied = { band: "g", physical_filter: "G", subarray: "full" };
  const datasets = [];
  for (let index = size; index < size + BATCH; index++) {
    const ref = makeDatasetRef(type, { ...dataIdOf(index), ...implied }, RUN);
    datasets.push(await butler.datastore.stage(ref, index, jsonStorage));
  }
  const start = performance.now();
  await butler.record({ datasets });
  repository.seconds += (performance.now() - start) / 1000;
  repository.size += BATCH;
}

/** The median time to find a dataset in each repository. They take turns, so that both meet the same load. */
async function lookupMilliseconds(repositories: readonly Repository[]): Promise<number[]> {
  const times = repositories.map((): number[] => []);
  for (let turn = 0; turn < LOOKUPS; turn++) {
    for (const [which, { butler, size }] of repositories.entries()) {
      const index = (turn * 618_033) % size;
      const start = performance.now();
      const ref = await butler.findDataset("raw", dataIdOf(index), { collections: RUN });
      times[which]!.push(performance.now() - start);
      checkAgreement(ref !== null && (await butler.get(ref)) === index, `dataset ${index} was not found`);
    }
  }
  return times.map(median);
}

async function measure(engine: string, options: () => Promise<CreateOptions>): Promise<BenchRow[]> {
  const small = await createRepository(await options(), BATCH);
  const medium = await createRepository(await options(), LARGE / 10);
  const large = await createRepository(await options(), LARGE);
  await addBatch(small);
  // These two grow side by side, so that both meet the same load.
  while (large.size < LARGE) {
    await addBatch(large);
    if (large.size > 10 * medium.size + 5 * BATCH) await addBatch(medium);
  }
  const [amongFew, amongMany] = await lookupMilliseconds([small, large]);
  await Promise.all([small, medium, large].map(({ butler }) => butler.close()));
  return [
    {
      job: `Find one dataset among 1,000,000 (${engine})`,
      ours: amongMany!,
      peer: "among 10,000",
      theirs: amongFew!,
      unit: "ms",
      limit: 2,
    },
    {
      job: `Record 1,000,000 datasets (${engine})`,
      ours: large.seconds,
      peer: "100,000",
      theirs: medium.seconds,
      unit: "s",
      // Ten is linear; an index adds a logarithm.
      limit: 12,
    },
  ];
}

export async function run(): Promise<BenchRow[]> {
  try {
    return [
      ...(await measure("SQLite", () => Promise.resolve({}))),
      ...(await measure("PostgreSQL", async () => ({ database: await createTestDatabase() }))),
    ];
  } finally {
    await stopTestServer();
  }
}
