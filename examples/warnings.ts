// Code raises a warning; whoever runs it decides how much it matters.
import { Config, Task, TaskWarning, warn } from "skytask";

class DataWarning extends TaskWarning {}

class SaturationWarning extends DataWarning {
  constructor(readonly count: number) {
    super(`${count} pixels are saturated.`);
  }
}

/** A plain function, whose warning finds the task that called it. */
function checkLevels(pixels: number[]) {
  const count = pixels.filter((value) => value >= 65535).length;
  if (count > 0) warn(new SaturationWarning(count));
}

class InspectTask extends Task {
  static override defaultName = "inspect";
  static override ConfigClass = Config;

  run(pixels: number[]) {
    checkLevels(pixels);
  }
}

const pixels = [12, 65535, 65535];

const lenient = new InspectTask({ warnings: { TaskWarning: "error", DataWarning: "ignore" } });
lenient.run(pixels);
console.log("Ignored but counted:", lenient.metadata.get("warnings.SaturationWarning"));

try {
  new InspectTask({ warnings: "error" }).run(pixels);
} catch (error) {
  if (!(error instanceof SaturationWarning)) throw error;
  console.log("Thrown, with its field:", error.count);
}
