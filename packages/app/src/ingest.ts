import type { Butler } from "#butler";
import type { Config } from "#core";
import type { DatasetKind, IngestOptions, IngestResult, InputFile } from "#datasets";
import { Pipeline, type PipelineGraph } from "#pipeline";
import { BUILT_IN_PIPELINES, builtInPlugins } from "./built-ins.js";

async function withSources(
  butler: Butler,
  files: readonly InputFile[],
  ingesting: Promise<IngestResult>,
): Promise<IngestResult> {
  const result = await ingesting;
  await (await import("#datasets")).noteSourceFiles(butler, result.refs, files);
  return result;
}

/**
 * Ingests FITS images: each file is one exposure, and each science extension one detector. Headers are read
 * with the help of all built-in plug-ins, unless `options` names others.
 */
export async function ingestImages(
  butler: Butler,
  paths: readonly string[],
  options: IngestOptions,
): Promise<IngestResult> {
  const datasets = await import("#datasets");
  return withSources(
    butler,
    [],
    datasets.ingestImages(butler, paths, {
      ...options,
      plugins: options.plugins ?? (await builtInPlugins()),
    }),
  );
}

const kindsOf = (graph: PipelineGraph): DatasetKind[] =>
  graph.inputs.flatMap(({ name, dimensions, storageClass, isCalibration }) =>
    storageClass ? [{ name, dimensions, storageClass, isCalibration }] : [],
  );

const readersIn = (graphs: readonly PipelineGraph[]): Map<string, Config[]> =>
  new Map(
    graphs
      .flatMap(({ inputs }) => inputs)
      .map(({ name, consumers }) => [name, consumers.map(({ task }) => task.config)]),
  );

/** Ingests files of any type that the repository, `pipeline` or a built-in pipeline defines. */
export async function ingestIntoRepository(
  butler: Butler,
  files: readonly InputFile[],
  options: Pick<IngestOptions, "facts" | "translators" | "transfer"> & {
    collection: string;
    imageType: string;
    isCalibration?: boolean | undefined;
    pipeline?: string | undefined;
  },
): Promise<IngestResult> {
  const [{ exposureStorage, ingestFiles }, { pluginsOf }] = await Promise.all([
    import("#datasets"),
    import("#report"),
  ]);
  const { collection, imageType, isCalibration, pipeline, facts, translators, transfer } = options;
  const graphs: PipelineGraph[] = [];
  for (const location of pipeline === undefined ? BUILT_IN_PIPELINES : [pipeline])
    graphs.push((await Pipeline.fromFile(location)).toGraph());
  // A calibration belongs to a detector, and not to the exposure that it was made from.
  const calibration = {
    name: imageType,
    dimensions: ["instrument", "detector"],
    storageClass: exposureStorage,
    isCalibration,
  };
  const kinds = [...graphs.flatMap(kindsOf), ...(isCalibration ? [calibration] : [])];
  const plugins = graphs.flatMap((graph) => [...pluginsOf(graph).keys()]);
  return withSources(
    butler,
    files,
    ingestFiles(butler, files, {
      collection,
      imageType,
      facts,
      translators,
      transfer,
      kinds,
      plugins: [...new Set(plugins)],
      readers: readersIn(graphs),
    }),
  );
}

/** Ingests files as the inputs of a pipeline, with the plug-ins of its tasks. */
export async function ingestForGraph(
  butler: Butler,
  graph: PipelineGraph,
  files: readonly InputFile[],
  options: Pick<IngestOptions, "collection" | "results" | "facts" | "translators" | "transfer">,
): Promise<IngestResult> {
  const [{ ingestFiles }, { pluginsOf }] = await Promise.all([import("#datasets"), import("#report")]);
  const plugins = [...pluginsOf(graph).keys()];
  return withSources(
    butler,
    files,
    ingestFiles(butler, files, {
      ...options,
      kinds: kindsOf(graph),
      plugins,
      readers: readersIn([graph]),
    }),
  );
}
