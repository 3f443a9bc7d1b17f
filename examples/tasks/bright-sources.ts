// A built-in task with one more config field.
import { z, type Inputs } from "skytask";
import { MeasureSourcesConfig, MeasureSourcesTask, type measureConnections } from "skytask/photometry";

export class BrightSourcesConfig extends MeasureSourcesConfig.extend({
  minFlux: z.number().default(0).describe("Fainter sources are left out, in image units."),
}) {}

export class BrightSourcesTask extends MeasureSourcesTask<BrightSourcesConfig> {
  static override ConfigClass = BrightSourcesConfig;

  override run(inputs: Inputs<typeof measureConnections>) {
    const { sources } = super.run(inputs);
    const flux = sources.numbers("flux");
    return { sources: sources.filter((_, row) => flux[row]! >= this.config.minFlux) };
  }
}
