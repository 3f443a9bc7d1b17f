import { InvalidArgumentError, Option, type Command } from "commander";
import { configOption } from "../flags.js";

const VIEWS = ["pipeline", "config", "task-graph", "pipeline-graph"] as const;
type View = (typeof VIEWS)[number];

interface Flags {
  readonly pipeline: string;
  readonly config?: string[];
  readonly show?: View[];
  readonly pipelineDot?: string;
  readonly pipelineSvg?: string;
}

function addView(text: string, earlier: readonly View[] = []): View[] {
  const view = VIEWS.find((each) => each === text);
  if (view) return [...earlier, view];
  throw new InvalidArgumentError(`Give one of ${VIEWS.join(", ")}.`);
}

async function build({
  pipeline: location,
  config,
  show = [],
  pipelineDot,
  pipelineSvg,
}: Flags): Promise<void> {
  const { loadPipeline } = await import("../execute.js");
  const { describeConfig, drawDot, drawSvg, drawText } = await import("#pipeline");
  const { countOf, writeTextFile } = await import("#core");
  const pipeline = await loadPipeline(location, config);
  const graph = pipeline.toGraph();
  const width = process.stdout.isTTY ? process.stdout.columns : 0;
  const views = {
    pipeline: () => pipeline.toString(),
    config: () => [...graph.tasks.values()].map(describeConfig).join("\n\n"),
    "task-graph": () => drawText(graph, { datasetTypes: false, width }),
    "pipeline-graph": () => drawText(graph, { datasetTypes: true, width }),
  };
  for (const view of show) console.log(views[view]().trimEnd());
  if (pipelineDot !== undefined) writeTextFile(pipelineDot, drawDot(graph));
  if (pipelineSvg !== undefined) writeTextFile(pipelineSvg, await drawSvg(graph));
  if (show.length === 0)
    console.log(
      `The pipeline is sound: ${countOf(graph.tasks.size, "task")} (${[...graph.tasks.keys()].join(", ")}).`,
    );
}

export function addBuildCommand(program: Command): void {
  program
    .command("build")
    .description("check a pipeline and show it, without running it")
    .requiredOption(
      "-p, --pipeline <location>",
      "a YAML file or a built-in name; file.yaml#a,b selects tasks",
    )
    .addOption(configOption())
    .addOption(new Option("--show <view>", `${VIEWS.join(", ")}; may repeat`).argParser(addView))
    .option("--pipeline-dot <file>", "write the graph in Graphviz's DOT language")
    .option("--pipeline-svg <file>", "draw the graph as SVG")
    .action(build);
}
