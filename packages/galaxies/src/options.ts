import { isAbsolute, join, relative, resolve, sep } from "node:path";
import { Butler } from "#butler";
import { InputError } from "#core";
import { exportCollection, type InputFile } from "#datasets";
import { Pipeline } from "#pipeline";
import { APERTURE_TABLE, INTERMEDIATES, isInsideFolder, PHOTOMETRY_TABLE } from "./output/export.js";
import { openDustMap } from "./photometry/extinction.js";
import { readStarCatalogue } from "./stars/task.js";

/** What `skytask galaxies` is told. An option that is left out keeps the default of its config field. */
export interface GalaxiesOptions {
  /** The source table. */
  readonly sources: string;
  /** The band table. */
  readonly bands: string;
  /** An aperture table, to use in place of a fit. */
  readonly apertures?: string | undefined;
  /** The folder for results. Default `skytask-out`. */
  readonly out?: string | undefined;
  /** False reads the apertures from `apertureTablePath`. */
  readonly fitApertures?: boolean | undefined;
  /** Relative to `out`. Default `Aperture_Table.csv`. */
  readonly apertureTablePath?: string | undefined;
  /** Relative to `out`. Default `Photom_Table.csv`. */
  readonly photomTablePath?: string | undefined;
  /** How much larger an aperture is than the ellipse that encloses those of the bands. */
  readonly expansionFactor?: number | undefined;
  /** Whether to measure fluxes. */
  readonly doPhotom?: boolean | undefined;
  /** Whether to remove stars. */
  readonly starsub?: boolean | undefined;
  /** Whether to subtract a sky polynomial. */
  readonly polysub?: boolean | undefined;
  /** Whether to correct for the beam. */
  readonly beamCorrection?: boolean | undefined;
  /** Whether to correct for Galactic extinction. */
  readonly extinctionCorr?: boolean | undefined;
  /** Whether to draw thumbnails. */
  readonly thumbnails?: boolean | undefined;
  /** Whether to write the cleaned, dereddened maps. */
  readonly saveImages?: boolean | undefined;
  /** A table of the stars' `ra` and `dec`. */
  readonly starCatalogue?: string | undefined;
  /** A FITS image of E(B−V). */
  readonly dustMap?: string | undefined;
  /** Decides where the random apertures fall. */
  readonly randomState?: number | undefined;
}

/** What to give `runPipeline`. */
export interface GalaxiesPlan {
  /** The `galaxies` pipeline, with the options as config overrides. */
  readonly pipeline: Pipeline;
  /** The tables. */
  readonly files: readonly InputFile[];
  /** The folder for results. */
  readonly out: string;
}

/** The task and the config field that each option sets. */
const FIELDS = [
  ["expansionFactor", "master", "expansionFactor"],
  ["doPhotom", "parameters", "doPhotom"],
  ["starsub", "prepare", "starsub"],
  ["polysub", "parameters", "polysub"],
  ["beamCorrection", "measureBand", "doBeamCorrection"],
  ["extinctionCorr", "measureBand", "extinctionCorr"],
  ["thumbnails", "thumbnails", "thumbnails"],
  ["saveImages", "measureBand", "saveImages"],
  ["starCatalogue", "prepare", "stars.catalogue"],
  ["dustMap", "measureBand", "extinction.dustMap"],
  ["randomState", "measureBand", "noise.randomState"],
] as const;

function within(out: string, path: string): string {
  const inner = relative(out, resolve(out, path)).replaceAll(sep, "/");
  if (!isAbsolute(inner) && isInsideFolder(inner)) return inner;
  throw new InputError(
    `The table ${path} would lie outside the output folder, ${out}. Name a file inside it.`,
  );
}

/** Turns options into a pipeline and its inputs. It checks the star catalogue and the dust map, and writes nothing. */
export async function planGalaxies(options: GalaxiesOptions): Promise<GalaxiesPlan> {
  const { sources, bands, out = "skytask-out", fitApertures = true, starCatalogue, dustMap } = options;
  const { apertureTablePath = APERTURE_TABLE, photomTablePath = PHOTOMETRY_TABLE } = options;
  const apertures = options.apertures ?? (fitApertures ? undefined : resolve(out, apertureTablePath));
  if (apertures !== undefined && options.doPhotom === false && !options.saveImages) {
    throw new InputError("There is nothing to do. Fit apertures, measure fluxes or save images.");
  }
  if (resolve(out, apertureTablePath) === resolve(out, photomTablePath)) {
    throw new InputError(`The aperture and photometry tables cannot both be ${photomTablePath}. Rename one.`);
  }
  if (starCatalogue !== undefined) await readStarCatalogue(resolve(starCatalogue));
  if (dustMap !== undefined) await openDustMap(resolve(dustMap));

  const pipeline = await Pipeline.fromFile("galaxies");
  for (const [option, label, key] of FIELDS)
    if (options[option] !== undefined) pipeline.addConfigOverride(label, key, options[option]);
  pipeline.addConfigOverride("photometryTable", "path", within(out, photomTablePath));
  // A table that is being read is the user's, even if an earlier run wrote it.
  if (apertures !== undefined && resolve(apertures) === resolve(out, apertureTablePath))
    pipeline.removeTask("apertureTable");
  else pipeline.addConfigOverride("apertureTable", "path", within(out, apertureTablePath));
  const files = Object.entries({ sources, bands, apertures }).flatMap(([type, path]) =>
    path === undefined ? [] : [{ type, path }],
  );
  return { pipeline, files, out };
}

/** Writes a repository's prepared maps, and its ellipses and fluxes by band, to `Intermediates` in a folder. */
export async function exportIntermediates(
  repo: string,
  folder: string,
  collection = "output",
): Promise<void> {
  const butler = await Butler.open(repo, { writeable: false });
  try {
    await exportCollection(butler, {
      collections: collection,
      types: INTERMEDIATES,
      out: join(folder, "Intermediates"),
    });
  } finally {
    await butler.close();
  }
}
