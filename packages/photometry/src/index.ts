/**
 * Background, detection, PSF, calibration, centroids and photometry.
 * @module skytask/photometry
 */
import { storageClasses } from "#butler";
import { visitSummaryStorage } from "./summary/visit-summary.js";

storageClasses.add(visitSummaryStorage);

export {
  BackgroundModel,
  subtractBackground,
  type BackgroundOptions,
  type BackgroundSubtraction,
} from "./background/model.js";
export { SubtractBackgroundConfig, SubtractBackgroundTask } from "./background/task.js";
export {
  calibrateConnections,
  CalibrateImageConfig,
  CalibrateImageTask,
} from "./calibration/calibrate-task.js";
export type { Calibration } from "./calibration/header.js";
export { PhotoCalConfig, PhotoCalTask, type PhotoCalInputs } from "./calibration/photo-cal-task.js";
export {
  CenterOfMassTask,
  CentroidConfig,
  CentroidTask,
  QuadraticPeakTask,
  TemplateCentroidTask,
  WindowedCentroidTask,
  type CentroidGuess,
} from "./centroid/algorithms.js";
export { brightestPixel, centerOfMass, quadraticPeak, windowedCentroid } from "./centroid/kernels.js";
export { RecentroidConfig, RecentroidTask, type Centroid } from "./centroid/task.js";
export { TemplateMatcher, type TemplateMatch } from "./centroid/template.js";
export { findSaturation } from "./defects/saturation.js";
export type { Detection, Detections } from "./detection/detect.js";
export type { Surroundings } from "./detection/region.js";
export { DetectSourcesConfig, DetectSourcesTask } from "./detection/task.js";
export { SourceFlag } from "./flags.js";
export { clippedSky } from "./measurement/annulus.js";
export {
  AperturePhotometryConfig,
  AperturePhotometryTask,
  type ApertureFluxes,
} from "./measurement/aperture-task.js";
export { DeblendConfig, DeblendTask } from "./measurement/deblend-task.js";
export {
  forcedConnections,
  ForcedPhotometryConfig,
  ForcedPhotometryTask,
} from "./measurement/forced-task.js";
export { measureConnections, MeasureSourcesConfig, MeasureSourcesTask } from "./measurement/measure-task.js";
export type { PsfFlux, Relocate } from "./measurement/psf-fit.js";
export { PsfFluxConfig, PsfFluxTask } from "./measurement/psf-flux-task.js";
export { MeasurePsfConfig, MeasurePsfTask, type PsfMeasurement, type PsfQuality } from "./psf/task.js";
export { simulateStarField, type SimulatedStar, type StarField, type StarFieldOptions } from "./simulate.js";
export {
  BlankImageWarning,
  EmptyTargetsWarning,
  FewPsfStarsWarning,
  InstrumentalMagnitudesWarning,
  PsfMismatchWarning,
  PsfWiderThanRadiusWarning,
  ReferenceMatchWarning,
} from "./warnings.js";
export type { IsolatedSource } from "./measurement/isolated-source.js";
export type { PsfFitHooks } from "./measurement/psf-fit.js";
export type { Shape } from "./measurement/shape.js";
export { ExtendednessPlugin } from "./plugins/extendedness.js";
export type { BuiltInPlugins } from "./plugins/field.js";
export { KronConfig, KronPlugin } from "./plugins/kron.js";
export { MeasurementFailedWarning, MeasurementPlugin, type MeasuredColumn } from "./plugins/plugin.js";
export { SummarizeVisitTask, visitSummaryConnections } from "./summary/task.js";
export {
  VisitSummary,
  visitSummaryStorage,
  type DetectorCalibrations,
  type DetectorFigures,
} from "./summary/visit-summary.js";
