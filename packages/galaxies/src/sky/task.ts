import { z } from "zod";
import { Config, Task, timeMethod, type ConfigClass } from "#core";
import type { Ellipse, Image } from "#image";
import { median } from "#numerics";
import { sampleOf } from "../maps/pixels.js";
import type { TargetMap } from "../maps/target-map.js";
import { fitSky } from "./fit.js";

/** Settings of {@link SkyPolynomialTask}. */
export class SkyPolynomialConfig extends Config.define({
  /** The polynomial's total degree. */
  degree: z.int().min(0).max(20).default(5).describe("The polynomial's total degree."),
  /** The factor by which it must narrow the map's spread, or else only its median is used. */
  minImprovement: z
    .number()
    .nonnegative()
    .default(1.1)
    .describe("The factor by which it must narrow the map's spread, or else only its median is used."),
}) {}

/** Models a map's large-scale foreground as a polynomial. */
export class SkyPolynomialTask<C extends SkyPolynomialConfig = SkyPolynomialConfig> extends Task<C> {
  /** The name of an instance that is given none. */
  static override defaultName = "sky";
  /** The class of this task's config. */
  static override ConfigClass: ConfigClass = SkyPolynomialConfig;

  /** The sky to subtract, of the map's size. The pixels inside `mask` do not shape it. */
  @timeMethod
  run(map: TargetMap, mask: Ellipse): Image {
    const { sky, improvement } = fitSky(map, mask, this.config.degree);
    const isApplied = improvement > this.config.minImprovement;
    this.metadata.set("improvement", improvement);
    this.metadata.set("applied", isApplied);
    if (!isApplied) sky.pixels.fill(median(sampleOf(sky)));
    return sky;
  }
}
