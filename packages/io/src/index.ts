/**
 * Reading and writing FITS files, tables and pictures.
 * @module skytask/io
 */
export { FileFormatError, FileFormatWarning } from "./errors.js";
export {
  listExposures,
  openExposure,
  readExposure,
  type ReadExposureOptions,
  type StoredExposure,
} from "./exposure/read.js";
export { readWcsExtensions } from "./exposure/wcs.js";
export { encodeExposure, exposureHdus, writeExposure } from "./exposure/write.js";
export { parseFileInput, type FileInput, type FileSpec } from "./files/input.js";
export { fromFitsjs, toFitsjs, type FitsjsData, type FitsjsHdu, type FitsjsHeader } from "./fits/fitsjs.js";
export type { Hdu, HduKind } from "./fits/hdu.js";
export { readFits } from "./fits/read.js";
export type { Section } from "./fits/region.js";
export { encodeFits, writeFits, type ArrayData, type HduInit } from "./fits/write.js";
export { encodePng, type Raster } from "./png.js";
export { describeTable, type TableDescription } from "./tables/describe.js";
export type { ReadTableOptions } from "./tables/options.js";
export { readTable } from "./tables/read.js";
export { TABLE_FORMATS, encodeTable, writeTable, type TableFormat } from "./tables/write.js";

/** @internal */
export { historyInPlace, withHistory } from "./fits/history.js";
/** @internal */
export { withEcsvMeta } from "./tables/ecsv.js";
