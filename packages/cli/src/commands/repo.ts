import { Option, type Command } from "commander";
import { collectNames } from "../arguments.js";
import { addFactFlags } from "../facts.js";
import { tableFormatOption, transferOption } from "../flags.js";
import type * as Actions from "./repo-actions.js";

/** An action that loads its code when it is called. */
const action =
  (name: keyof typeof Actions) =>
  async (...args: unknown[]): Promise<void> => {
    const actions = await import("./repo-actions.js");
    await (actions[name] as (...args: unknown[]) => Promise<void>)(...args);
  };

const WHERE = ["-d, --where <expression>", "select data IDs"] as const;
const COLLECTIONS = "-i, --collections <names>";

export function addRepoCommand(program: Command): void {
  const repo = program.command("repo").description("create, fill, search and maintain a data repository");
  const command = (name: string, description: string): Command =>
    repo.command(name).description(description).argument("<repo>", "the repository's folder");

  command("create", "create a repository")
    .option("--database <url>", "keep the registry on this PostgreSQL server, instead of in a SQLite file")
    .option("--namespace <schema>", "the PostgreSQL schema for the registry")
    .option("--dimensions <file>", "a YAML list of further dimensions")
    .action(action("create"));
  addFactFlags(command("ingest", "take files into it"))
    .argument("<files...>", "FITS images, and other inputs as TYPE=PATH")
    .option("--collection <name>", "the TAGGED collection that is to name them", "input")
    .option("--type <name>", "the dataset type of the images", "image")
    .option("--calibration", "the images are calibrations, which can be certified")
    .option("-p, --pipeline <location>", "take the definitions of dataset types from this pipeline's inputs")
    .addOption(transferOption())
    .action(action("ingest"));
  command("query", "list its collections and dataset types, the datasets of a type, or a dimension's records")
    .argument("[name]", "a dataset type or a dimension")
    .option(COLLECTIONS, "where to look for datasets (default: everywhere)", collectNames)
    .option(...WHERE)
    .option("--json", "print JSON")
    .action(action("query"));
  command("runs", "list past runs with their commands and outcomes")
    .option("--report <run>", "instead, write the report of the run with this number or name again")
    .option("--out <dir>", "the folder for that report", "skytask-out")
    .option("--json", "print JSON")
    .action(action("runs"));
  command("export", "write datasets to a folder as ordinary files")
    .argument("[types...]", "dataset types (default: all but configs, metadata and logs)")
    .option(COLLECTIONS, "what to export (default: output)", collectNames)
    .option("--out <dir>", "the folder", "skytask-out")
    .addOption(tableFormatOption())
    .action(action("exportDatasets"));
  command("certify", "declare calibrations valid during a time")
    .argument("<type>", "their dataset type")
    .requiredOption(COLLECTIONS, "where they are", collectNames)
    .requiredOption("-o, --output <collection>", "the CALIBRATION collection, created if need be")
    .option(...WHERE)
    .option("--begin <time>", "in UTC, as 2024-03-01 or 2024-03-01T12:00:00 (default: unbounded)")
    .option("--end <time>", "the first instant at which they are no longer valid (default: unbounded)")
    .action(action("certify"));
  command("decertify", "say which calibrations would cease to be valid during a time")
    .argument("<type>", "their dataset type")
    .requiredOption("-i, --collection <name>", "the CALIBRATION collection")
    .option(...WHERE)
    .option("--begin <time>", "in UTC (default: unbounded)")
    .option("--end <time>", "the first instant that is left as it is (default: unbounded)")
    .option("--delete", "and take that time out of their ranges")
    .action(action("decertify"));
  command("remove", "say what removing dataset types or collections would delete")
    .argument("<names...>", "dataset types and collections")
    .addOption(new Option("--kind <kind>", "for a name that is both").choices(["type", "collection"]))
    .option("--delete", "and delete it")
    .action(action("remove"));
  command("prune", "say which superseded datasets and leftover files could be deleted")
    .option("--delete", "and delete them")
    .action(action("prune"));
  command("verify", "check every dataset against its recorded checksum").action(action("verify"));
}
