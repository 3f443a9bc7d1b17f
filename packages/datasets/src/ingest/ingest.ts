import { checkTransfer, storageClasses, type Butler, type DatasetRef, type Transfer } from "#butler";
import { groupBy, InputError, suggestChoices, type Config } from "#core";
import { stateFacts, type GivenFacts, type Translator } from "#image";
import type { DatasetKind, FilePlugin, IngestItem } from "../plugin.js";
import { exposureStorage } from "../storage/exposure.js";
import { expandFolders } from "./folders.js";
import { ingestGenerally } from "./general.js";
import { identifyFiles } from "./identity.js";
import { describeImages, type SkippedFile } from "./images.js";
import { storeItems } from "./store.js";
import { retireSuperseded, retireUnlisted } from "./supersede.js";

/** Options of {@link ingestImages} and {@link ingestFiles}. */
export interface IngestOptions {
  /** The TAGGED collection, or several, that is to name the datasets. It is created if need be. */
  readonly collection: string | readonly string[];
  /** A collection of results, which is to lose those of any detector or exposure that a changed file no longer has. */
  readonly results?: string | undefined;
  /** How images, and other files that are stored as they are, are taken in. Default `copy`. */
  readonly transfer?: Transfer | undefined;
  /** The dataset type of images. Default `image`. */
  readonly imageType?: string | undefined;
  /** Definitions of types that the repository may not have yet. */
  readonly kinds?: readonly DatasetKind[] | undefined;
  /** For ingesters: the configs of the tasks that will read each dataset type. */
  readonly readers?: ReadonlyMap<string, readonly Config[]> | undefined;
  /** Facts that outrank the headers of the images. */
  readonly facts?: GivenFacts | undefined;
  /** Translators for headers that the built-in ones misread. */
  readonly translators?: readonly Translator[] | undefined;
  /** Say what is special about the files. */
  readonly plugins?: readonly FilePlugin[] | undefined;
}

/** A path, which is an image unless it comes with a dataset type. */
export interface InputFile {
  /** A file, which may end in a selector such as `[SCI,2]`, or a folder, which stands for the FITS images in and below it. */
  readonly path: string;
  /** Its dataset type. */
  readonly type?: string | undefined;
}

/** What was ingested. */
export interface IngestResult {
  /** The datasets, whether new or already there. */
  readonly refs: readonly DatasetRef[];
  /** The images that could not be read. */
  readonly skipped: readonly SkippedFile[];
}

/** None of the images given could be read. */
export class NoUsableInputError extends InputError {
  constructor(
    /** Each image, and what is wrong with it. */
    readonly skipped: readonly SkippedFile[],
  ) {
    const messages = skipped.map(({ error }) => error.message);
    super(
      messages.length === 1 ? messages[0] : `None of the images can be read.\n  ${messages.join("\n  ")}`,
    );
  }
}

async function kindOf(
  butler: Butler,
  name: string,
  kinds: readonly DatasetKind[],
): Promise<DatasetKind | undefined> {
  const declared = kinds.find((kind) => kind.name === name);
  const type = await butler.findDatasetType(name);
  if (!type)
    return declared && { ...declared, dimensions: butler.dimensions.conform(declared.dimensions).names };
  const isSame = declared?.storageClass.name === type.storageClass;
  return {
    ...type,
    storageClass: isSame ? declared.storageClass : await storageClasses.resolve(type.storageClass),
  };
}

/**
 * Takes files into a repository; one that is already there, unchanged, is not copied again. An unreadable
 * image is skipped, unless all are. Any other unreadable file is an error, and then nothing is stored.
 */
export async function ingestFiles(
  butler: Butler,
  files: readonly InputFile[],
  options: IngestOptions,
): Promise<IngestResult> {
  const { collection, imageType = "image", kinds = [], plugins = [] } = options;
  checkTransfer(options.transfer);
  const reading = {
    translators: options.translators,
    recordTranslators: plugins.flatMap((plugin) => plugin.translators ?? []),
  };
  const ingesters = new Map(plugins.flatMap((plugin) => Object.entries(plugin.ingesters ?? {})));
  const filesByType = groupBy(await expandFolders(files, imageType), ({ type = imageType }) => type);
  const pathsByType = new Map(
    Array.from(filesByType, ([type, list]) => [type, list.map(({ path }) => path)]),
  );

  const imageKind = (await kindOf(butler, imageType, kinds)) ?? {
    name: imageType,
    dimensions: ["instrument", "exposure", "detector"],
    storageClass: exposureStorage,
  };
  // A slip in a fact is no fault of any one file.
  stateFacts(options.facts ?? {});
  const { items: images, skipped } = await describeImages(
    pathsByType.get(imageType) ?? [],
    imageKind,
    {
      ...reading,
      given: options.facts,
    },
    (given) => identifyFiles(butler, imageType, given),
  );
  if (skipped.length > 0 && images.length === 0) throw new NoUsableInputError(skipped);

  let items: IngestItem[] = images;
  for (const [type, paths] of pathsByType) {
    if (type === imageType) continue;
    const [ingester, kind] = [ingesters.get(type), await kindOf(butler, type, kinds)];
    if (!ingester && !kind) {
      const known = [...kinds, ...(await butler.queryDatasetTypes())].map(({ name }) => name);
      throw new InputError(
        `There is no dataset type "${type}".${suggestChoices(type, new Set([...known, ...ingesters.keys()]))}`,
      );
    }
    const request = { paths, pathsByType, images, readers: options.readers?.get(type) ?? [] };
    items = items.concat(await (ingester ? ingester(request) : ingestGenerally(kind!, request, reading)));
  }
  const stored = await storeItems(butler, items, [collection].flat(), options.transfer);
  await retireSuperseded(butler, stored, [collection].flat(), options.results);
  if (options.results !== undefined) await retireUnlisted(butler, items, options.results);
  return { refs: stored.map(({ ref }) => ref), skipped };
}

/** Ingests FITS images: each file is one exposure, and each science extension one detector. */
export function ingestImages(
  butler: Butler,
  paths: readonly string[],
  options: IngestOptions,
): Promise<IngestResult> {
  return ingestFiles(
    butler,
    paths.map((path) => ({ path })),
    options,
  );
}
