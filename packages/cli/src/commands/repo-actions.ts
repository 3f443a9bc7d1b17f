import { builtInPlugins, ingestIntoRepository } from "#app";
import {
  Butler,
  isDiskFull,
  withFilesOf,
  type DimensionDefinition,
  type PruneReport,
  type Transfer,
} from "#butler";
import { countOf, formatDataId, InputError, parseYaml, readTextFile } from "#core";
import { exportCollection } from "#datasets";
import type { TableFormat } from "#io";
import { parseInputFile } from "../arguments.js";
import { readFactFlags, type FactFlags } from "../facts.js";
import { ExitStatus } from "../exit-status.js";
import { validityOf, withButler } from "../repository.js";
import { columns } from "../terminal/columns.js";
import { listContents, listNamed, printRows } from "./repo-listing.js";

function reportProblems(problems: readonly string[]): void {
  for (const problem of problems) console.error(problem);
  if (problems.length > 0) process.exitCode = ExitStatus.failed;
}

export async function create(
  root: string,
  flags: { database?: string; namespace?: string; dimensions?: string },
): Promise<void> {
  const file = flags.dimensions;
  const dimensions =
    file === undefined ? undefined : (parseYaml(readTextFile(file), file).value as DimensionDefinition[]);
  const butler = await Butler.create(root, { ...flags, dimensions });
  await butler.close();
  console.log(`Created a repository in ${root}.`);
}

export function ingest(
  root: string,
  files: string[],
  flags: FactFlags & {
    collection: string;
    type: string;
    calibration?: boolean;
    pipeline?: string;
    transfer: Transfer;
  },
): Promise<void> {
  return withButler(root, true, async (butler) => {
    const { collection, type: imageType, calibration: isCalibration, pipeline, transfer } = flags;
    const { refs, skipped } = await ingestIntoRepository(butler, files.map(parseInputFile), {
      collection,
      imageType,
      isCalibration,
      pipeline,
      transfer,
      ...(await readFactFlags(flags)),
    });
    console.log(`Ingested ${countOf(refs.length, "dataset")} into "${collection}".`);
    reportProblems(skipped.map(({ error }) => `Skipped: ${error.message}`));
  });
}

export function query(
  root: string,
  name: string | undefined,
  flags: { collections?: string[]; where?: string; json?: boolean },
): Promise<void> {
  return withButler(root, false, async (butler) => {
    if (name === undefined) printRows(await listContents(butler), flags.json);
    else printRows(await listNamed(butler, name, flags), flags.json);
  });
}

export function exportDatasets(
  root: string,
  types: string[],
  flags: { collections?: string[]; out: string; tableFormat: TableFormat },
): Promise<void> {
  return withButler(root, false, async (butler) => {
    const { collections = ["output"], out, tableFormat } = flags;
    const options = {
      collections,
      out,
      tableFormat,
      types: types.length > 0 ? types : undefined,
      plugins: await builtInPlugins(),
    };
    const { files, obstructed } = await exportCollection(butler, options);
    console.log(`Exported ${countOf([...files.values()].flat().length, "file")} to ${out}.`);
    reportProblems(
      obstructed.map((path) => `Not exported, since skytask did not write the file that is there: ${path}`),
    );
  });
}

export function certify(
  root: string,
  type: string,
  flags: { collections: string[]; output: string; where?: string; begin?: string; end?: string },
): Promise<void> {
  const { collections, output, where } = flags;
  const timespan = validityOf(flags);
  return withButler(root, true, async (butler) => {
    const refs = await butler.queryDatasets(type, { collections, where });
    if (refs.length === 0)
      throw new InputError(
        `No "${type}" in ${collections.join(", ")} matches. Check the collections and --where.`,
      );
    await butler.registerCollection(output, "CALIBRATION");
    await butler.certify(output, refs, timespan);
    console.log(`Certified ${countOf(refs.length, "dataset")} in "${output}" for ${String(timespan)}.`);
  });
}

/** On a full disk a SQLite registry cannot even be opened for writing, until some files have gone. */
async function pruneEvenIfFull(root: string, deletes: boolean): Promise<PruneReport> {
  const attempt = (): Promise<PruneReport> =>
    withButler(root, deletes, (butler) => butler.prune({ delete: deletes }));
  try {
    return await attempt();
  } catch (error) {
    if (!deletes || !isDiskFull(error)) throw error;
    return withFilesOf(await withButler(root, false, (butler) => butler.makeRoom()), await attempt());
  }
}

export async function prune(root: string, flags: { delete?: boolean }): Promise<void> {
  const { datasets, runs, files, bytes, liveRuns = [] } = await pruneEvenIfFull(root, flags.delete ?? false);
  for (const run of liveRuns) console.log(`The run ${run} is under way, and what it may use is spared.`);
  if (datasets.length + runs.length + files.length === 0) {
    console.log("There is nothing to prune.");
    return;
  }
  console.log(
    await withButler(root, false, (butler) =>
      butler.withNames(
        columns(
          datasets.map(({ datasetType, dataId, run }) => [datasetType.name, run, formatDataId(dataId)]),
        ),
      ),
    ),
  );
  const total = `${countOf(datasets.length, "dataset")}, ${countOf(runs.length, "run")} and ${countOf(files.length, "file")} (${(bytes / 1e6).toFixed(1)} MB)`;
  console.log(flags.delete ? `Deleted ${total}.` : `Would delete ${total}. Add --delete to do so.`);
}

export function verify(root: string): Promise<void> {
  return withButler(root, false, async (butler) => {
    const { checked, problems } = await butler.verify();
    reportProblems(
      await Promise.all(
        problems.map(({ ref, problem }) =>
          butler.withNames(`${ref.datasetType.name} ${formatDataId(ref.dataId)} in ${ref.run}: ${problem}`),
        ),
      ),
    );
    const verdict =
      problems.length === 0
        ? "all are intact"
        : `${problems.length} damaged. Give the inputs' originals again, and compute the results with --force`;
    console.log(`Checked ${countOf(checked, "dataset")}: ${verdict}.`);
  });
}

export { decertify, remove } from "./repo-removal.js";
export { runs } from "./repo-runs.js";
