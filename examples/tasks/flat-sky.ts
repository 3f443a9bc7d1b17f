// A stand-in for the background subtask, which takes one level off the whole image.
import { Image, type Exposure } from "skytask/image";
import { median } from "skytask/numerics";
import { SubtractBackgroundTask } from "skytask/photometry";

export class FlatSkyTask extends SubtractBackgroundTask {
  override run(exposure: Exposure) {
    const { width, height, pixels } = exposure.image;
    const level = median(pixels);
    this.log.info(`The sky is ${level}.`);
    const image = new Image(
      width,
      height,
      pixels.map((value) => value - level),
    );
    return { ...super.run(exposure), subtracted: exposure.with({ image }) };
  }
}
