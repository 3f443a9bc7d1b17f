import { z } from "zod";
import { Config, fileField, Task, timeMethod, type ConfigClass } from "#core";
import { angularSeparation, type Image, type Point } from "#image";
import { FindShapeTask } from "../aperture/tasks.js";
import { radiusIn } from "../ellipse.js";
import { rememberLastFile } from "../file-cache.js";
import type { TargetMap } from "../maps/target-map.js";
import { readPositions } from "../tables/sources.js";
import { localMaxima, peakNear } from "./find.js";
import { removeStars } from "./remove.js";

/** A listed star's peak lies within this many pixels of its position. */
const MATCH_RADIUS = 3;

export const readStarCatalogue = rememberLastFile(readPositions);

/** Settings of {@link RemoveStarsTask}. */
export class RemoveStarsConfig extends Config.define({
  /** A table of the stars' `ra` and `dec`. Without one, stars are found on the map. */
  catalogue: fileField("A table of the stars' ra and dec. Without one, stars are found on the map."),
  /** The least height of a listed star's peak, in σ. */
  catalogueThreshold: z
    .number()
    .positive()
    .default(2)
    .describe("The least height of a listed star's peak, in σ."),
  /** The least height of a star that is found on the map, in σ. */
  threshold: z
    .number()
    .positive()
    .default(5)
    .describe("The least height of a star that is found on the map, in σ."),
  /** The greatest half-maximum diameter of such a star, in beams. */
  maxDiameter: z
    .number()
    .positive()
    .default(2)
    .describe("The greatest half-maximum diameter of such a star, in beams."),
  /** Outlines the galaxy, inside which peaks may be its own knots. */
  shape: FindShapeTask.makeField("Outlines the galaxy, inside which peaks may be its own knots."),
}) {}

/** Replaces foreground stars by the light around them. */
export class RemoveStarsTask<C extends RemoveStarsConfig = RemoveStarsConfig> extends Task<C> {
  /** The name of an instance that is given none. */
  static override defaultName = "stars";
  /** The class of this task's config. */
  static override ConfigClass: ConfigClass = RemoveStarsConfig;

  /** Outlines the galaxy. */
  readonly shape: FindShapeTask = this.makeSubtask("shape");

  /** A copy of the map's image without its stars. */
  @timeMethod
  async run(map: TargetMap): Promise<Image> {
    const { catalogue, catalogueThreshold } = this.config;
    const { image, count } =
      catalogue === null
        ? removeStars(map, this.#peaksOutsideGalaxy(map), this.config)
        : removeStars(map, await this.#listedPeaks(map, catalogue), {
            threshold: catalogueThreshold,
            maxDiameter: Infinity,
          });
    this.metadata.set("starCount", count);
    return image;
  }

  #peaksOutsideGalaxy(map: TargetMap): Point[] {
    const radiusOf = radiusIn(this.shape.run(map));
    return localMaxima(map.image, Math.max(Math.round(map.beam), 1)).filter(({ x, y }) => radiusOf(x, y) > 1);
  }

  async #listedPeaks({ image, wcs, centre, pixelArcsec }: TargetMap, catalogue: string): Promise<Point[]> {
    const target = wcs.pixelToSky(centre);
    const reach = ((image.width + image.height) * pixelArcsec) / 3600;
    return (await readStarCatalogue(catalogue))
      .filter((star) => Math.abs(star.dec - target.dec) < reach && angularSeparation(star, target) < reach)
      .flatMap((star) => peakNear(image, wcs.skyToPixel(star), MATCH_RADIUS) ?? []);
  }
}
