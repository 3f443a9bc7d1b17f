import { existsSync } from "node:fs";
import type { Command } from "commander";
import type { InjectionPipelineOptions } from "#injection";
import { collect, collectNames } from "../arguments.js";
import { configOption } from "../flags.js";

interface Flags extends InjectionPipelineOptions {
  readonly filename?: string;
  readonly overwrite?: boolean;
}

async function make({ filename, overwrite = false, ...options }: Flags): Promise<void> {
  await import("#app"); // It declares the built-in names.
  const { InputError } = await import("#core");
  const { makeInjectionPipeline } = await import("#injection");
  if (filename !== undefined && !overwrite && existsSync(filename)) {
    throw new InputError(`${filename} exists. Add --overwrite to replace it, or choose another name.`);
  }
  const pipeline = await makeInjectionPipeline(options);
  if (filename === undefined) process.stdout.write(pipeline.toString());
  else await pipeline.writeToUri(filename);
}

export function addMakeInjectionPipelineCommand(program: Command): void {
  program
    .command("make-injection-pipeline")
    .description("add fake-source injection to a pipeline, and rename everything downstream")
    .requiredOption("-t, --dataset-type-name <name>", "the images to inject into")
    .requiredOption("-r, --reference-pipeline <location>", "a YAML file or a built-in name")
    .option("-i, --injection-pipeline <location>", "a pipeline of one injection task (default: chosen by -t)")
    .option("-e, --exclude-subsets", "keep the injection task out of the existing subsets")
    .option(
      "-x, --excluded-tasks <labels>",
      "tasks to delete, with commas (default: Rubin's cross-visit calibrations)",
      collectNames,
    )
    .option("--prefix <text>", "goes before affected dataset types and subsets", "injected_")
    .option("--instrument <name>", "the new pipeline's instrument")
    .addOption(configOption())
    .option("-a, --additional-pipelines <locations...>", "pipelines to merge as they are")
    .option("-s, --additional-subset <name[:description]>", "a subset for their tasks; may repeat", collect)
    .option("-f, --filename <file>", "where to write the YAML (default: standard output)")
    .option("--overwrite", "replace that file if it exists")
    .action(make);
}
