import { Config, defineConnections, input, jsonStorage, output, PipelineTask, type Inputs } from "skytask";
import { exposureStorage } from "skytask/datasets";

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

const pixelConnections = defineConnections(["instrument", "exposure"], {
  images: input({
    name: "image",
    storageClass: exposureStorage,
    dimensions: ["instrument", "exposure", "detector"],
    multiple: true,
  }),
  pixel: output({ name: "step1", storageClass: jsonStorage }),
});

export class PixelTask extends PipelineTask<Config, typeof pixelConnections> {
  static override defaultName = "pixel";
  static override ConfigClass = Config;
  static override connections = pixelConnections;

  run({ images }: Inputs<typeof pixelConnections>) {
    return { pixel: images[0]!.image.pixels[0] };
  }
}
