import {
  Config,
  defineConnections,
  input,
  jsonStorage,
  output,
  PipelineTask,
  prerequisite,
  registerInstrumentOverrides,
  StorageClass,
  z,
} from "skytask";
import { AddTask } from "../core/tasks.js";

export { RepeatAddTask } from "../core/tasks.js";

class StepConfig extends Config.define({
  threshold: z.number().default(5).describe("The least that counts."),
  doPlot: z.boolean().nullable().default(false),
  bands: z.array(z.string()).default(["g", "r"]),
  limits: z.record(z.string(), z.number()).default({ low: 0, high: 1 }),
  note: z.string().default(""),
  adder: AddTask.makeField("Adds."),
}) {}

const json = { storageClass: jsonStorage };
const textStorage = new StorageClass<URL>({
  name: "Url",
  valueType: URL,
  extension: "txt",
  serialize: (url) => Buffer.from(url.href),
  deserialize: async (content) => new URL(Buffer.from(await content.bytes()).toString()),
});

export class FirstTask extends PipelineTask<StepConfig> {
  static override defaultName = "first";
  static override ConfigClass = StepConfig;
  static override connections: typeof PipelineTask.connections = defineConnections(
    ["visit"],
    { source: input({ name: "raw", ...json }), result: output({ name: "{kind}_image", ...json }) },
    { defaultTemplates: { kind: "flat" } },
  );

  run() {
    return {};
  }
}

export class SecondTask extends FirstTask {
  static override connections = defineConnections(["visit"], {
    source: input({ name: "flat_image", ...json }),
    result: output({ name: "catalog", ...json }),
    plot: output({ name: "plot", ...json, when: (config: StepConfig) => config.doPlot === true }),
  });
}

export class NeedyTask extends FirstTask {
  static override connections = defineConnections(["visit"], {
    source: prerequisite({ name: "flat_image", ...json }),
  });
}

export class PerBandTask extends FirstTask {
  static override connections = defineConnections(["band"], {
    source: input({ name: "flat_image", ...json }),
  });
}

export class UrlTask extends FirstTask {
  static override connections = defineConnections(["visit"], {
    source: input({ name: "flat_image", storageClass: textStorage }),
  });
}

registerInstrumentOverrides("Cam", FirstTask, { threshold: 7, note: "Cam" });
