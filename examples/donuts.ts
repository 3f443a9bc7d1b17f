// Cuts donut stamps for a 2.5 m telescope, with a sky subtask of our own.
import { CutOutDonutsBaseConfig, CutOutDonutsBaseTask, type DonutStamps } from "skytask/donuts";
import { Exposure, forEachOverlap, Image } from "skytask/image";
import { RandomStream } from "skytask/numerics";
import { subtractBackground, SubtractBackgroundTask, type BackgroundSubtraction } from "skytask/photometry";

class FlatSkyTask extends SubtractBackgroundTask {
  override run(exposure: Exposure): BackgroundSubtraction {
    return subtractBackground(exposure, { binSize: Math.max(exposure.width, exposure.height) });
  }
}

class GuiderConfig extends CutOutDonutsBaseConfig {
  override setDefaults(): void {
    super.setDefaults();
    const optics = { diameter: 2.5, obscuration: 0.4, focalLength: 12.5, pixelSize: 15, defocus: 4 };
    Object.assign(this.telescope, optics);
    this.donutStampSize = 72;
    this.subtractBackground.retarget(FlatSkyTask);
  }
}

class GuiderDonutsTask extends CutOutDonutsBaseTask<GuiderConfig> {
  static override defaultName = "guiderDonuts";
  static override ConfigClass = GuiderConfig;

  run(exposure: Exposure): DonutStamps {
    return this.cutOutStamps(exposure, undefined, "extra"); // With no catalogue, it finds the donuts.
  }
}

// A made-up frame: one donut at (120.3, 80.6) on a sky of 100 counts.
const truth = Image.filled({ width: 300, height: 200 }, 100);
const ring = { shape: "annulus", x: 120.3, y: 80.6, inner: 10.7, outer: 26.8 } as const;
forEachOverlap(truth, ring, (x, y, share) => truth.set(x, y, 100 + 50 * share));
const random = new RandomStream(1);
const counts = truth.pixels.map((mean) => random.poisson(mean));

const stamps = new GuiderDonutsTask().run(
  new Exposure({ image: new Image(300, 200, counts), variance: truth }),
);
console.table(stamps.table.rows(), ["x_fine", "y_fine", "sn"]);
