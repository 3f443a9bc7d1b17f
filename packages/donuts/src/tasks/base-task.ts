import { countOf, InputError, timeMethod, type ConfigClass } from "#core";
import {
  isOnGrid,
  pixelPositions,
  type Box,
  type Exposure,
  type Image,
  type Point,
  type Table,
} from "#image";
import { median } from "#numerics";
import type { SubtractBackgroundTask } from "#photometry";
import { PipelineTask, type Connections, type Inputs, type Outputs } from "#pipeline";
import type { Plugin } from "#report";
import { checkDefocalType, donutRadius, resolveCamera, type Camera, type DefocalType } from "../camera.js";
import { checkSameLength, type CatalogDonut } from "../catalog.js";
import { atFocusOffset, atSeenSize } from "../defocus.js";
import type { DetectDonutsTask } from "../detection/task.js";
import { fieldAngleAt } from "../field-angle.js";
import { cornerSensorOf, detectorNamesOf } from "../observation.js";
import { LSST_CORNER_DESIGN, LSST_DESIGN } from "../optics/lsst-design.js";
import { donutsPlugin } from "../report.js";
import { cutStamp, withDonutsMasked } from "../stamps/cut.js";
import { DonutStamps } from "../stamps/stamps.js";
import { measureSignalToNoise, type SignalToNoise } from "../stamps/statistics.js";
import { reachOf, type DonutTemplateTask } from "../template.js";
import { NoVarianceWarning, RecenteringWarning } from "../warnings.js";
import {
  atGivenPosition,
  centroidAt,
  toArrays,
  type Corners,
  type FinalCentroid,
  type FinalCentroids,
} from "./centroids.js";
import { CutOutDonutsBaseConfig } from "./config.js";
import { listDonuts } from "./listing.js";
import { findPeaks } from "./peaks.js";
import { measureStamp, neighboursOf, type Placement } from "./placement.js";
import { templatesFor } from "./templates.js";

const DEFAULT_STAMP_SIZE = 160;
/** A default stamp is at least this many donut diameters wide. */
const STAMP_PER_DIAMETER = 1.2;

/**
 * Recentroids donuts and cuts stamps of them. A subclass supplies `defaultName` and `run`, and
 * `connections` if it is to run in a pipeline. Each step is a method that it may override.
 */
export abstract class CutOutDonutsBaseTask<
  C extends CutOutDonutsBaseConfig = CutOutDonutsBaseConfig,
  K extends Connections = Connections,
  Args extends unknown[] = Connections extends K ? never : [inputs: Inputs<K>],
  Result = Connections extends K ? unknown : Outputs<K>,
> extends PipelineTask<C, K, Args, Result> {
  static override ConfigClass: ConfigClass = CutOutDonutsBaseConfig;
  /** Adds the stamps to the report of a run. */
  static plugin: Plugin = donutsPlugin;

  /** Subtracts the sky. */
  readonly subtractBackground: SubtractBackgroundTask = this.makeSubtask("subtractBackground");
  /** Draws the template. */
  readonly template: DonutTemplateTask = this.makeSubtask("template");
  /** Finds donuts where there is no catalogue. */
  readonly detection: DetectDonutsTask = this.makeSubtask("detection");

  #hasWarnedOfVariance = false;

  /** The camera that the config names or describes, or else the one that is given, by name or whole. */
  getCamera(cameraName?: string | Camera): Camera {
    return resolveCamera(this.config.camera ?? cameraName, this.config.telescope);
  }

  /** The side of the stamps for a template, in pixels. */
  getStampSize(template: Image): number {
    const diameter = 2 * reachOf(template) + 1;
    const size =
      this.config.donutStampSize ??
      Math.max(DEFAULT_STAMP_SIZE, 2 * Math.ceil((STAMP_PER_DIAMETER * diameter) / 2));
    if (size >= diameter) return size;
    throw new InputError(
      `donutStampSize is ${size}, but the donuts are ${diameter} pixels wide. Raise it, or leave it unset.`,
    );
  }

  /** Moves a centre that is nearer to `boundary` than `distance` to exactly that distance, on its own side. */
  shiftCenter(center: number, boundary: number, distance: number): number {
    if (!(Math.abs(center - boundary) < distance)) return center;
    // From the boundary itself, the way is towards the image, which starts at 0.
    const side = Math.sign(center - boundary) || (boundary > 0 ? -1 : 1);
    return boundary + side * distance;
  }

  /** {@link shiftCenter} for each centre. */
  shiftCenters(centers: ArrayLike<number>, boundary: number, distance: number): number[] {
    return Array.from(centers, (center) => this.shiftCenter(center, boundary, distance));
  }

  /** {@link calculateFinalCentroids} for one donut. */
  calculateFinalCentroid(
    exposure: Exposure,
    template: Image,
    xCenter: number,
    yCenter: number,
  ): FinalCentroid {
    return centroidAt(this.calculateFinalCentroids(exposure, template, [xCenter], [yCenter]), 0);
  }

  /**
   * Finds each donut by cross-correlating the template with a padded stamp around its given centre.
   * The exposure should be free of sky. Unusable pixels count as 0, and so do those of much brighter donuts in the list.
   */
  @timeMethod
  calculateFinalCentroids(
    exposure: Exposure,
    template: Image,
    xCenters: ArrayLike<number>,
    yCenters: ArrayLike<number>,
  ): FinalCentroids {
    checkSameLength(xCenters, yCenters);
    const { width, height } = exposure;
    const size = this.#stampSizeOn(exposure, template);
    if (size > Math.min(width, height)) {
      throw new InputError(
        `A ${width} × ${height} image is too small for stamps of ${size} pixels. Lower donutStampSize.`,
      );
    }
    const starts = Array.from(xCenters, (x, i) => ({ x, y: yCenters[i]! }));
    const side = size + 2 * this.config.initialCutoutPadding;
    const peaks = findPeaks(exposure, template, starts, (start) => this.#boxAround(start, side, exposure));
    return toArrays(
      peaks.map((peak, i) => ({ ...peak, ...this.#corners(peak, starts[i]!, size, exposure) })),
    );
  }

  /**
   * The indices of the donuts whose shift is NaN, or further than `maxRecenterDistance` from the median
   * shift. That is forgiven because an error in the WCS moves all donuts alike.
   */
  filterBadRecentering(xShifts: ArrayLike<number>, yShifts: ArrayLike<number>): number[] {
    checkSameLength(xShifts, yShifts);
    const [medianX, medianY] = [median(xShifts), median(yShifts)];
    this.metadata.set("medianXShift", medianX);
    this.metadata.set("medianYShift", medianY);
    const isGood = (i: number): boolean =>
      Math.hypot(xShifts[i]! - medianX, yShifts[i]! - medianY) <= this.config.maxRecenterDistance;
    return Array.from(xShifts, (_, i) => i).filter((i) => !isGood(i));
  }

  /** The signal and noise of a stamp whose mask has the plane `DONUT`, and perhaps `BLEND`. */
  calculateSN(stamp: Exposure): SignalToNoise {
    const result = measureSignalToNoise(
      stamp,
      this.config.bkgDilationIter,
      this.config.badPixelMaskDefinitions,
    );
    if (!result.usedVariance && result.pixelCount > 0 && !this.#hasWarnedOfVariance) {
      this.#hasWarnedOfVariance = true;
      this.warn(
        new NoVarianceWarning(
          "The image has no variance plane and no gain, so sn takes its noise from the background alone, and is too high for bright donuts. Give --fact gain=VALUE.",
        ),
      );
    }
    return result;
  }

  /**
   * Subtracts the sky, then recentroids, cuts and measures each donut. Without a catalogue, it finds
   * them. `cameraName` is by default the observation's instrument, and `focusOffset`, the exposure's distance
   * from best focus in units of `FOCUSZ`, its `FOCUSZ` itself.
   */
  @timeMethod
  cutOutStamps(
    exposure: Exposure,
    donutCatalog: Table | undefined,
    defocalType: DefocalType,
    cameraName: string | Camera | undefined = exposure.observation.instrument?.value,
    focusOffset = exposure.observation.focus?.value,
  ): DonutStamps {
    checkDefocalType(defocalType);
    const nominal = this.getCamera(cameraName);
    const intended = this.#intendedCamera(exposure, nominal, focusOffset);
    const raft = cornerSensorOf(exposure.observation)?.raft;
    const detectorName = exposure.observation.detector && detectorNamesOf(exposure.observation)[0];
    const origin = {
      defocalType,
      cameraName: nominal.name,
      detectorName,
      camera: intended,
      ...(raft && { raft }),
    };
    const leastSize = this.getStampSize(this.template.run(this.config.donutStampSize ? intended : nominal));
    const catalog = donutCatalog ?? this.findDonuts(exposure, defocalType, nominal, focusOffset);
    const { listed, warnings } = listDonuts(exposure, catalog, defocalType, this.dataId?.detector);
    for (const warning of warnings) this.warn(warning);
    const donuts = listed.filter((donut) => isOnGrid(donut, exposure));
    if (donuts.length === 0) return new DonutStamps([], origin);

    const camera = atSeenSize(
      exposure,
      donuts,
      this.#centralTemplate(exposure, defocalType, intended),
      intended,
      nominal,
    );
    if (camera !== intended)
      this.log.info(
        `The ${defocalType}-focal donuts show a defocus of ${camera.defocus.toPrecision(3)} mm, not ${intended.defocus.toPrecision(3)}.`,
      );
    const template = this.template.run(camera);
    const size = Math.max(
      this.#stampSizeOn(exposure, template),
      Math.min(leastSize, exposure.width, exposure.height),
    );
    const draw = (fieldAngle: Point): Image => this.template.run(camera, { defocalType, fieldAngle });
    const templates = templatesFor(exposure, camera, donuts, draw).map((own) =>
      own && 2 * reachOf(own) < size ? own : template,
    );
    const everyDonut = listed
      .flatMap((donut) => [donut, ...donut.blends])
      .filter(({ x, y }) => Number.isFinite(x + y));
    const masked = withDonutsMasked(exposure, everyDonut, template, 2 * this.config.initialCutoutPadding);
    const subtracted = this.subtractBackground.run(masked).subtracted.with({ mask: exposure.mask });
    const placements = this.#place(subtracted, donuts, templates, size, defocalType);
    const offImage = listed.filter((donut) => !donuts.includes(donut) && Number.isFinite(donut.x + donut.y));
    const stamps = placements.map((placement) => {
      const { centroid } = placement;
      const box = { x0: centroid.xCorner, y0: centroid.yCorner, width: size, height: size };
      const neighbours = [...neighboursOf(placement, placements), ...offImage];
      const stamp = cutStamp({ raw: exposure, subtracted }, box, placement.template, centroid, neighbours);
      return measureStamp(stamp, placement, {
        defocalType,
        radius: donutRadius(camera),
        field: fieldAngleAt(exposure, camera, { x: centroid.xFine, y: centroid.yFine }),
        signal: this.calculateSN(stamp),
        badPlanes: this.config.badPixelMaskDefinitions,
      });
    });
    this.log.info(`Cut ${countOf(stamps.length, `${defocalType}-focal stamp`)}.`);
    return new DonutStamps(stamps, origin);
  }

  /** The catalogue that `detection` gives, at the size that the donuts turn out to have. */
  protected findDonuts(
    exposure: Exposure,
    defocalType: DefocalType,
    nominal: Camera,
    focusOffset: number | undefined,
  ): Table {
    const intended = this.#intendedCamera(exposure, nominal, focusOffset);
    const template = this.#centralTemplate(exposure, defocalType, intended);
    const found = this.detection.run(exposure, template);
    const seen = atSeenSize(exposure, pixelPositions(found) ?? [], template, intended, nominal);
    const again =
      seen === intended
        ? found
        : this.detection.run(exposure, this.#centralTemplate(exposure, defocalType, seen));
    return again.length > 0 ? again : found;
  }

  /** The template for the middle of an exposure. */
  #centralTemplate(exposure: Exposure, defocalType: DefocalType, camera: Camera): Image {
    const middle = { x: exposure.width / 2, y: exposure.height / 2 };
    const [own] = templatesFor(exposure, camera, [middle], (fieldAngle) =>
      this.template.run(camera, { defocalType, fieldAngle }),
    );
    return own ?? this.template.run(camera);
  }

  #intendedCamera({ observation }: Exposure, nominal: Camera, focusOffset: number | undefined): Camera {
    // Corner sensors are mounted out of focus, so their FOCUSZ is only the whole camera's.
    if (cornerSensorOf(observation))
      return nominal.design === LSST_DESIGN ? { ...nominal, design: LSST_CORNER_DESIGN } : nominal;
    return this.config.telescope.defocus === null ? atFocusOffset(nominal, focusOffset) : nominal;
  }

  /** A stamp whose size is not set shrinks to fit a small image, so long as it holds the donut. */
  #stampSizeOn({ width, height }: Exposure, template: Image): number {
    const [size, room] = [this.getStampSize(template), Math.min(width, height)];
    const mayShrink =
      this.config.donutStampSize === null && room >= Math.max(2 * reachOf(template) + 1, DEFAULT_STAMP_SIZE);
    return mayShrink ? Math.min(size, room) : size;
  }

  /** The square of side `size` around a centre, moved inside an exposure. */
  #boxAround({ x, y }: Point, size: number, { width, height }: Exposure): Box {
    const half = size >> 1;
    const corner = (center: number, length: number): number => {
      const onImage = Math.min(Math.max(Math.round(center) || 0, 0), length - 1);
      return this.shiftCenter(this.shiftCenter(onImage, length, size - half), 0, half) - half;
    };
    return { x0: corner(x, width), y0: corner(y, height), width: size, height: size };
  }

  #corners(found: Point, given: Point, size: number, exposure: Exposure): Corners {
    const [box, original] = [this.#boxAround(found, size, exposure), this.#boxAround(given, size, exposure)];
    return { xCorner: box.x0, yCorner: box.y0, originalXCorner: original.x0, originalYCorner: original.y0 };
  }

  #place(
    subtracted: Exposure,
    donuts: readonly CatalogDonut[],
    templates: readonly Image[],
    size: number,
    defocalType: DefocalType,
  ): Placement[] {
    const found: FinalCentroid[] = [];
    for (const template of new Set(templates)) {
      const own = donuts.filter((_, i) => templates[i] === template);
      // Neighbours come along, so that a bright one is known for what it is.
      const nearby = donuts.filter((donut) =>
        own.some(({ x, y }) => Math.hypot(x - donut.x, y - donut.y) < 1.5 * size),
      );
      const centroids = this.calculateFinalCentroids(
        subtracted,
        template,
        nearby.map(({ x }) => x),
        nearby.map(({ y }) => y),
      );
      const isOtherSize = this.#stampSizeOn(subtracted, template) !== size;
      for (const donut of own) {
        const centroid = centroidAt(centroids, nearby.indexOf(donut));
        const corners = isOtherSize && this.#corners(centroid, donut, size, subtracted);
        found[donuts.indexOf(donut)] = { ...centroid, ...corners };
      }
    }
    const shiftsAlong = (axis: "x" | "y"): number[] =>
      donuts.map((donut, i) => (found[i]!.peakHeight > 0 ? found[i]![axis] - donut[axis] : NaN));
    const [xShifts, yShifts] = [shiftsAlong("x"), shiftsAlong("y")];
    const bad = new Set(this.filterBadRecentering(xShifts, yShifts));
    return donuts.map((donut, i) => {
      const [centroid, template] = [found[i]!, templates[i]!];
      if (!bad.has(i)) return { donut, centroid, template, isRecentered: true };
      const cause = Number.isNaN(xShifts[i])
        ? "there is no light near it"
        : `its shift of (${xShifts[i]!.toFixed(0)}, ${yShifts[i]!.toFixed(0)}) pixels is more than ${this.config.maxRecenterDistance} from the median`;
      this.warn(
        new RecenteringWarning(
          `Donut ${String(donut.id)} stays at its catalogue position on the ${defocalType}-focal image: ${cause}.`,
        ),
      );
      return { donut, centroid: atGivenPosition(centroid, donut), template, isRecentered: false };
    });
  }
}
