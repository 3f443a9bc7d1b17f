/**
 * Images, exposures, PSFs, apertures, world coordinates and tables.
 * @module skytask/image
 */
export {
  ApertureFlag,
  type Annulus,
  type Aperture,
  type Circle,
  type Ellipse,
  type EllipticalAnnulus,
  type Sampling,
} from "./aperture/shapes.js";
export {
  apertureSum,
  forEachOverlap,
  type ApertureOptions,
  type ApertureSum,
  type MaskOptions,
} from "./aperture/sum.js";
export type { Characterization, ReferenceResidual, ShapedSource } from "./characterization.js";
export { surfaceAt, termsAt, type FieldBasis, type FieldSurface } from "./field-basis.js";
export { Exposure, type ExposureParts, type VisitInfo } from "./exposure.js";
export { boxAround, clipBox, isOnGrid, type Box, type Point, type Size } from "./geometry.js";
export { Image, Stamp, type Pixels } from "./image.js";
export { Mask, UNUSABLE_PLANES } from "./mask.js";
export {
  checkPixels,
  GainWarning,
  ObservationWarning,
  warningFor,
  ZeroPointWarning,
  type PixelCheck,
} from "./observation/checks/check-pixels.js";
export { describeObservation, type FactDescription } from "./observation/describe.js";
export { kindNamed } from "./observation/general/identity.js";
export type { GivenFacts } from "./observation/given.js";
export type { ClockScale, Instant } from "./observation/instant.js";
export type {
  Doubt,
  Fact,
  FactName,
  Facts,
  FactValues,
  FrameKind,
  Observation,
  Site,
  StatedFacts,
} from "./observation/observation.js";
export { observationOf, type ObservationContext } from "./observation/translate.js";
export {
  defineTranslator,
  type Cards,
  type FactRule,
  type FactRules,
  type Translator,
} from "./observation/translator.js";
export { parsePixelUnit, type PixelUnit } from "./observation/unit.js";
export { PhotoCalib, type PhotoCalibOptions } from "./photo-calib.js";
export { AnalyticPsf, GaussianPsf, MoffatPsf, type MoffatShape, type PsfShape } from "./psf/analytic.js";
export { deserializePsf } from "./psf/deserialize.js";
export { EmpiricalPsf } from "./psf/empirical.js";
export { VaryingPsf } from "./psf/varying.js";
export { Psf, type SerializedPsf } from "./psf/psf.js";
export { cutoutHeader } from "./header/cutout.js";
export { Header, type Card, type HeaderValue } from "./header/header.js";
export type {
  ArrayCell,
  Cell,
  Column,
  ColumnData,
  ColumnInfo,
  ColumnInit,
  ColumnValues,
  ColumnsInit,
  NumericValues,
} from "./table/column.js";
export { CatalogWarning } from "./table/catalog-warning.js";
/** @internal */
export { DeferredTexts } from "./table/deferred-texts.js";
export { catalogColumns, type CatalogColumns } from "./table/describe.js";
export { catalogMagnitudes, type CatalogMagnitudes, type MagnitudeOptions } from "./table/magnitudes.js";
export { parseNumber } from "./table/parse.js";
export {
  pixelPositions,
  positionsOnImage,
  skyPositions,
  type PositionColumns,
  type PositionOptions,
} from "./table/positions.js";
export { Table, type Row, type TableMeta, type TableOptions } from "./table/table.js";
export { WcsWarning } from "./wcs/cards.js";
export { WCS_FORMS, type WcsForm } from "./wcs/forms.js";
export type { WcsExtension } from "./wcs/lookup.js";
export { angularSeparation, type SkyPosition } from "./wcs/sphere.js";
export { Wcs, type TanWcsOptions, type WcsJacobian, type WcsOptions } from "./wcs/wcs.js";

/** @internal */
export type { ExtensionRole } from "./observation/translator.js";
/** @internal */
export { factsOfCutout } from "./observation/cutout.js";
/** @internal */
export { factNamed, parseFact, stateFacts } from "./observation/given.js";
/** @internal */
export { factsFrom, layoutOf, observationWith } from "./observation/translate.js";
