import { Config, defineConnections, input, jsonStorage, output, PipelineTask, type Inputs } from "skytask";

const connections = defineConnections(["instrument", "exposure"], {
  source: input({ name: "step0", storageClass: jsonStorage }),
  copy: output({ name: "step1", storageClass: jsonStorage }),
});

export class CopyTask extends PipelineTask<Config, typeof connections> {
  static override defaultName = "copy";
  static override ConfigClass = Config;
  static override connections = connections;

  run({ source }: Inputs<typeof connections>) {
    return { copy: source };
  }
}
