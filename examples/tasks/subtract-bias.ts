// The bias is a prerequisite, which is looked up by the time of each exposure.
import { Config, defineConnections, input, output, PipelineTask, prerequisite, type Inputs } from "skytask";
import { exposureStorage as storageClass } from "skytask/datasets";
import { Image } from "skytask/image";

const connections = defineConnections(["instrument", "exposure", "detector"], {
  raw: input({ name: "image", storageClass }),
  bias: prerequisite({
    name: "bias",
    storageClass,
    dimensions: ["instrument", "detector"],
    isCalibration: true,
  }),
  debiased: output({ name: "debiased_image", storageClass }),
});

export class SubtractBiasTask extends PipelineTask<Config, typeof connections> {
  static override defaultName = "subtractBias";
  static override ConfigClass = Config;
  static override connections = connections;

  run({ raw, bias }: Inputs<typeof connections>) {
    const pixels = raw.image.pixels.map((value, index) => value - bias.image.pixels[index]!);
    return { debiased: raw.with({ image: new Image(raw.width, raw.height, pixels) }) };
  }
}
