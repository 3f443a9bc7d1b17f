import { Option, type Command } from "commander";
import type { GalaxiesOptions } from "#galaxies";
import { positiveNumber, wholeNumber } from "../arguments.js";
import { addRunFlags, type RunFlags } from "../flags.js";

interface Flags extends RunFlags, Omit<GalaxiesOptions, "out"> {
  readonly tempDirPath?: string;
  readonly messy?: boolean;
}

/** CAAPR's names for flags that have other names here. */
const ALIASES = [
  ["sources-table-path", "sources", String],
  ["bands-table-path", "bands", String],
  ["output-dir-path", "out", String],
  ["n-proc", "jobs", wholeNumber(1)],
] as const;

/** Steps that are on unless their flag turns them off. */
const SWITCHES = {
  "fit-apertures": "read the apertures from --aperture-table-path",
  "do-photom": "measure no fluxes",
  starsub: "leave stars in",
  polysub: "subtract no sky polynomial",
  "beam-correction": "do not correct for the beam",
  "extinction-corr": "do not correct for Galactic extinction",
  thumbnails: "draw no thumbnails",
};

const EXAMPLES = `
Examples:
  skytask galaxies --sources sources.csv --bands bands.csv
  skytask galaxies --sources sources.csv --bands bands.csv --apertures apertures.csv --no-starsub`;

export function addGalaxiesCommand(program: Command): void {
  const command = program
    .command("galaxies")
    .description("measure galaxies in matched apertures over many bands, from CAAPR's tables")
    .requiredOption("--sources <file>", "the source table")
    .requiredOption("--bands <file>", "the band table, which says where the maps are")
    .option("--apertures <file>", "an aperture table, to use in place of a fit")
    .option("--aperture-table-path <file>", "relative to --out (default: Aperture_Table.csv)")
    .option("--photom-table-path <file>", "relative to --out (default: Photom_Table.csv)")
    .option("--expansion-factor <factor>", "enlarges fitted apertures (default: 1.25)", positiveNumber)
    .option("--star-catalogue <file>", "a table of the stars' ra and dec (default: find them on the maps)")
    .option("--dust-map <file>", "a FITS image of E(B-V), for sources without ebv")
    .option("--random-state <n>", "decides where the random apertures fall (default: 0)", wholeNumber(0))
    .option("--save-images", "write the cleaned, dereddened maps");
  for (const [name, description] of Object.entries(SWITCHES)) {
    command.addOption(new Option(`--${name}`).hideHelp()).option(`--no-${name}`, description);
  }
  command
    .option("--temp-dir-path <dir>", "the folder for the repository and intermediates (default: --out)")
    .option("--messy", "write the intermediate results as files too")
    .addOption(new Option("--debug", "the same as --fail-fast").implies({ failFast: true }))
    .addOption(new Option("--parallel").hideHelp())
    .option("--no-parallel", "the same as --jobs 1")
    .on("option:no-parallel", () => command.setOptionValue("jobs", 1))
    .addOption(new Option("--verbose").hideHelp())
    .option("--no-verbose", "the same as --log-level warn")
    .on("option:no-verbose", () => command.setOptionValue("logLevel", "warn"));
  for (const [alias, name, parse] of ALIASES) {
    command.option(
      `--${alias} <value>`,
      `the same as --${name}`,
      (text) => void command.setOptionValue(name, parse(text)),
    );
  }
  addRunFlags(command)
    .addHelpText("after", EXAMPLES)
    .action(async (flags: Flags) => {
      const [{ execute }, { exportIntermediates, planGalaxies }] = await Promise.all([
        import("../execute.js"),
        import("#galaxies"),
      ]);
      const { pipeline, files, out } = await planGalaxies(flags);
      const { tempDirPath = out, repo = `${tempDirPath}/.repo` } = flags;
      await execute(pipeline, flags, { files, repo });
      if (flags.messy && !flags.dryRun) await exportIntermediates(repo, tempDirPath);
    });
}
