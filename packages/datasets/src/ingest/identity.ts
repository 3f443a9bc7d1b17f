import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, join, relative, sep } from "node:path";
import { checksumOfFile, type Butler, type FileOrigin, type Timespan } from "#butler";
import { digestOf, FILES_AT_ONCE, groupBy, mapConcurrently } from "#core";
import { parseSelector } from "../storage/content.js";

/** An image file, and the start of its exposure in nanoseconds. */
export interface GivenFile {
  readonly path: string;
  readonly begin: bigint | null;
}

/** What a repository calls a file: its name, or with a folder, as `n2/Light_001.fits`, where that is taken. */
export interface FileIdentity {
  readonly name: string;
  readonly checksum: string;
}

interface Sighting extends Omit<FileOrigin, "obsId"> {
  readonly path: string;
  readonly absoluteFolder: string;
}

/** An exposure that has a file of some name. One from a repository of format 1 has no folder. */
type Earlier = Partial<FileOrigin> & Pick<FileOrigin, "obsId" | "begin">;

async function sight(root: string, { path, begin }: GivenFile): Promise<Sighting> {
  const absoluteFolder = realpathSync(dirname(path));
  return {
    path,
    absoluteFolder,
    fileName: basename(path),
    folder: relative(root, absoluteFolder),
    folderDigest: digestOf([absoluteFolder]),
    checksum: await checksumOfFile(path),
    begin,
  };
}

/** The exposures that are named after one of these files, but whose origin was never noted. */
async function unplacedExposures(
  butler: Butler,
  type: string,
  names: ReadonlySet<string>,
): Promise<Earlier[]> {
  if (names.size === 0) return [];
  const records = (await butler.queryDimensionRecords("exposure")).filter(({ obs_id }) =>
    names.has(obs_id as string),
  );
  if (records.length === 0) return [];
  const collections = (await butler.queryCollections())
    .filter(({ kind }) => kind === "RUN")
    .map(({ name }) => name);
  const stored = (await butler.findDatasetType(type))
    ? await butler.queryStored(type, { collections, findFirst: false })
    : [];
  const byName = groupBy(stored, ({ selector }) => parseSelector(selector).name);
  return records.flatMap(({ obs_id, timespan }) => {
    const exposure = { obsId: obs_id as string, begin: (timespan as Timespan | null)?.nsec[0] ?? null };
    return byName.get(exposure.obsId)?.map(({ checksum }) => ({ ...exposure, checksum })) ?? [];
  });
}

/** The ways in which a file can be an earlier one again, surest first. */
function likenesses(
  root: string,
  earlier: readonly Earlier[],
): ((file: Sighting, was: Earlier) => boolean)[] {
  const isInPlace = (file: Sighting, was: Earlier): boolean =>
    was.folder === file.folder || was.folderDigest === file.folderDigest;
  const livesElsewhere = (file: Sighting, { obsId }: Earlier): boolean =>
    earlier.some(
      (was) =>
        was.obsId === obsId &&
        was.folder !== undefined &&
        !isInPlace(file, was) &&
        existsSync(join(root, was.folder, file.fileName)),
    );
  return [
    (file, was) => was.checksum === file.checksum && isInPlace(file, was),
    // Moved or copied.
    (file, was) => was.checksum === file.checksum,
    // Edited.
    (file, was) => isInPlace(file, was) && !livesElsewhere(file, was),
    // Both.
    (file, was) => file.begin !== null && was.begin === file.begin && !livesElsewhere(file, was),
    // Where nothing tells them apart, format 1's rule holds: one name, one exposure.
    (file, was) => was.folder === undefined && (was.begin === null || file.begin === null),
  ];
}

/** The shortest ending of its path that no other exposure has, or might want. */
function newName(file: Sighting, rivals: readonly Sighting[], taken: ReadonlySet<string>): string {
  const endingOf = ({ absoluteFolder, fileName }: Sighting, length: number): string =>
    [...absoluteFolder.split(sep), fileName].slice(-length).join("/");
  // Stopping short of the root keeps an absolute path out of the repository.
  for (let length = 1; length < file.absoluteFolder.split(sep).length; length++) {
    const name = endingOf(file, length);
    if (length === 1 && taken.size > 0) continue;
    if (!taken.has(name) && rivals.every((rival) => endingOf(rival, length) !== name)) return name;
  }
  return taken.size + rivals.length === 0 ? file.fileName : `${file.checksum.slice(0, 8)}/${file.fileName}`;
}

/** Gives an exposure to each of the files that share a name. Those with one content share one. */
function assign(root: string, files: readonly Sighting[], earlier: readonly Earlier[]): FileOrigin[] {
  const byContent = new Map<string, string>();
  for (const isAlike of likenesses(root, earlier)) {
    for (const file of files) {
      if (byContent.has(file.checksum)) continue;
      const claimed = new Set(byContent.values());
      const match = earlier.find((was) => !claimed.has(was.obsId) && isAlike(file, was));
      if (match) byContent.set(file.checksum, match.obsId);
    }
  }
  const taken = new Set(earlier.map(({ obsId }) => obsId));
  return files.map((file) => {
    const rivals = files.filter(({ checksum }) => checksum !== file.checksum);
    const obsId = byContent.get(file.checksum) ?? newName(file, rivals, taken);
    byContent.set(file.checksum, obsId);
    taken.add(obsId);
    return { ...file, obsId };
  });
}

/**
 * Says which exposure each file is, by path, and has the repository remember that. Cameras use the same names
 * every night, so a name counts together with the file's content, folder and time.
 */
export async function identifyFiles(
  butler: Butler,
  type: string,
  given: readonly GivenFile[],
): Promise<Map<string, FileIdentity>> {
  if (given.length === 0) return new Map();
  const root = realpathSync(butler.root);
  const files = await mapConcurrently(given, FILES_AT_ONCE, (file) => sight(root, file));
  const groups = groupBy(files, ({ fileName }) => fileName);

  const origins = await butler.claimOrigins(type, async (known) => {
    const placed = groupBy(known, ({ fileName }) => fileName);
    const isUnplaced = (name: string): boolean => !placed.get(name)?.some(({ obsId }) => obsId === name);
    const unplaced = await unplacedExposures(butler, type, new Set([...groups.keys()].filter(isUnplaced)));
    const legacy = groupBy(unplaced, ({ obsId }) => obsId);
    return [...groups].flatMap(([name, group]) =>
      assign(root, group, [...(placed.get(name) ?? []), ...(legacy.get(name) ?? [])]),
    );
  });
  return new Map(
    [...groups.values()]
      .flat()
      .map(({ path, checksum }, index) => [path, { name: origins[index]!.obsId, checksum }]),
  );
}
