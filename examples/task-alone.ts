// Tasks need no repository. This composes, configures and retargets them in code.
import { retarget } from "skytask";
import { Exposure, Image } from "skytask/image";
import { FlatSkyTask } from "./tasks/flat-sky.js";
import { PeakConfig, PeakTask } from "./tasks/peak.js";

const image = Image.filled({ width: 64, height: 64 }, 100);
image.set(20, 30, 142);
const exposure = new Exposure({ image });

const nested = new PeakTask({ config: { threshold: 3, background: { binSize: 32 } } });
console.log("Peak:", nested.run({ exposure }).summary.peak);

const retargeted = new PeakTask({ config: { background: retarget(FlatSkyTask) } });
console.log("Over a flat sky:", retargeted.run({ exposure }).summary.peak);

const config = new PeakConfig();
config.background.binSize = 16;
config.background.retarget(FlatSkyTask);
console.log("Kept through retargeting:", config.background.binSize);
