import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Butler, checkTransfer, Datastore } from "#butler";
import { InputError, rootLogger, type Logger } from "#core";
import type { IngestResult, InputFile, SkippedFile } from "#datasets";
import type { RunOptions } from "#executor";
import { insertMockRecords, mockPipelineGraph, putMockInputs, type PipelineGraph } from "#pipeline";
import { CALIBRATIONS, readsOwnCalibrations } from "./calibrations.js";
import { ingestForGraph } from "./ingest.js";
import type { RunPipelineOptions } from "./options.js";

/** The collection that names every file that was given to a run. */
const DEFAULT_INPUT = "input";
const MOCK_INPUT = "mock/inputs";
const DEFAULT_OUT = "skytask-out";

/** A repository with a run's inputs in it, and what to ask of an executor. */
export interface Workspace {
  readonly butler: Butler;
  readonly graph: PipelineGraph;
  readonly out: string;
  readonly data: Pick<RunOptions, "input" | "datasets" | "output" | "where">;
  readonly skipped: readonly SkippedFile[];
}

function warnOfUnread(
  graph: PipelineGraph,
  { refs, skipped }: IngestResult,
  files: readonly InputFile[],
  logger: Logger,
): void {
  for (const { path, error } of skipped) {
    const hint = /\.(e?csv|tsv|txt|cat|parquet|vot|mrt|rdb|reg)$/i.test(path)
      ? ` Give a table with its type, as TYPE=${path}.`
      : "";
    logger.error("Skipped: %s%s", error.message, hint);
  }
  const ingested = new Set(refs.map(({ datasetType }) => datasetType.name));
  for (const type of new Set(files.map((file) => file.type ?? "image"))) {
    if (!ingested.has(type) || graph.inputs.some(({ name }) => name === type)) continue;
    const read = graph.inputs.map(({ name }) => name).join(", ");
    logger.warn(
      'The "%s" files are not used: this pipeline reads %s. Give files for those as TYPE=PATH.',
      type,
      read || "nothing",
    );
  }
}

/** Real inputs stay as they are, and mocks are made up for the others. */
async function mockOn(butler: Butler, graph: PipelineGraph, hasInputs: boolean): Promise<PipelineGraph> {
  const real = hasInputs ? (await butler.queryDatasetTypes()).map(({ name }) => name) : [];
  const unmockedDatasetTypes = graph.inputs.map(({ name }) => name).filter((name) => real.includes(name));
  const mocked = mockPipelineGraph(graph, { unmockedDatasetTypes });
  if (!hasInputs && (await butler.queryDimensionRecords("instrument")).length === 0) {
    await insertMockRecords(butler, { instrument: graph.instrument });
  }
  await butler.registerCollection(MOCK_INPUT, "RUN", { disposable: true });
  await putMockInputs(butler, mocked, MOCK_INPUT);
  return mocked;
}

export const outputOf = ({ mock, output }: RunPipelineOptions): string =>
  output ?? (mock ? "mock" : "output");

export const pathsOf = ({ files = [] }: RunPipelineOptions): string[] =>
  files.map((file) => (typeof file === "string" ? file : file.path));

/** Sets another thread to work on the first input. Whatever is wrong with it shows later. */
export function readAhead(options: RunPipelineOptions): void {
  const { out = DEFAULT_OUT, repo = join(out, ".repo") } = options;
  const [first] = pathsOf(options);
  if (first !== undefined) new Datastore(repo).readAhead(first);
}

async function fill(
  butler: Butler,
  graph: PipelineGraph,
  options: RunPipelineOptions,
): Promise<Omit<Workspace, "out">> {
  const { mock = false, where, logger = rootLogger } = options;
  const output = outputOf(options);
  const files = (options.files ?? []).map((file) => (typeof file === "string" ? { path: file } : file));
  let input = [options.input ?? []].flat();
  const hasInputs = files.length + input.length > 0;
  let ingested: IngestResult = { refs: [], skipped: [] };
  if (files.length > 0) {
    // A first input collection that does not exist yet is a name for these files.
    const fresh = input[0] !== undefined && !(await butler.findCollection(input[0])) ? [input[0]] : [];
    ingested = await ingestForGraph(butler, graph, files, {
      collection: [DEFAULT_INPUT, ...fresh],
      results: output,
      facts: options.facts,
      translators: options.translators,
      transfer: options.transfer,
    });
    warnOfUnread(graph, ingested, files, logger);
    if (fresh.length > 0)
      logger.warn('There was no collection "%s", so that now names these files.', input[0]);
    input = input.slice(fresh.length);
  } else if (!hasInputs && !mock && (await butler.findCollection(DEFAULT_INPUT))) input = [DEFAULT_INPUT];
  if (!mock && readsOwnCalibrations(graph) && (await butler.findCollection(CALIBRATIONS)))
    input = [...new Set([...input, CALIBRATIONS])];
  return {
    butler,
    graph: mock ? await mockOn(butler, graph, hasInputs) : graph,
    data: { input: mock ? [...input, MOCK_INPUT] : input, datasets: ingested.refs, output, where },
    skipped: ingested.skipped,
  };
}

/** Opens or creates the repository for the duration of `work`, which is given the means to ingest the files. */
export async function withRepository<T>(
  graph: PipelineGraph,
  options: RunPipelineOptions & { readonly isDry: boolean },
  work: (butler: Butler, ingest: () => Promise<Workspace>) => Promise<T>,
): Promise<T> {
  const { out: folder = DEFAULT_OUT, files = [], input = [], mock = false, queue, isDry } = options;
  checkTransfer(options.transfer);
  const out = mock ? join(folder, "mock") : folder;
  const isMadeUp = mock && files.length + input.length === 0;
  const repo = options.repo ?? join(isMadeUp ? out : folder, ".repo");
  const exists = Butler.exists(repo);
  if (!exists && !isMadeUp && files.length === 0 && (graph.inputs.length > 0 || input.length > 0)) {
    throw new InputError(
      `No files were given, and there is no repository in ${repo}. Name the input files, or a repository that holds them.`,
    );
  }
  const scratch = isDry && !exists ? mkdtempSync(join(tmpdir(), "skytask-")) : undefined;
  const butler = await (exists
    ? Butler.open(repo, { credentials: queue })
    : Butler.openOrCreate(scratch ?? repo, { database: isDry ? undefined : queue }));
  try {
    // A repository that is about to be deleted needs no copies.
    const transfer = scratch ? "direct" : options.transfer;
    const act = (): Promise<T> =>
      work(butler, async () => ({ ...(await fill(butler, graph, { ...options, transfer })), out }));
    return await (isDry && (mock || files.length > 0) ? butler.rehearse(act) : act()).catch(
      butler.rethrowWithNames,
    );
  } finally {
    await butler.close();
    if (scratch) rmSync(scratch, { recursive: true, force: true });
  }
}
