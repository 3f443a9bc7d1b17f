/**
 * Storage classes for images and tables, data IDs from headers, and ingest and export.
 * @module skytask/datasets
 */
import { storageClasses } from "#butler";
import { exposureStorage } from "./storage/exposure.js";
import { tableStorage } from "./storage/table.js";

storageClasses.add(exposureStorage, tableStorage);

export { exportCollection } from "./export/export.js";
export type { ExportOptions, ExportResult } from "./export/options.js";
export { readTranslators } from "./ingest/facts-file.js";
export { fitsFilesIn } from "./ingest/folders.js";
export { readTables } from "./ingest/general.js";
export type { SkippedFile } from "./ingest/images.js";
export {
  ingestFiles,
  ingestImages,
  NoUsableInputError,
  type IngestOptions,
  type IngestResult,
  type InputFile,
} from "./ingest/ingest.js";
export { translateHeader } from "./ingest/translate.js";
export { safeName } from "./names.js";
export type {
  Certifier,
  DatasetHandle,
  DatasetKind,
  Exporter,
  ExportFile,
  FilePlugin,
  HeaderTranslator,
  Ingester,
  IngestItem,
  IngestRequest,
  ObservationInfo,
} from "./plugin.js";
export {
  headerStorage,
  imageStorage,
  maskStorage,
  photoCalibStorage,
  psfStorage,
  wcsStorage,
} from "./storage/components.js";
export { exposureStorage, tableStorage };

/** @internal */
export { exportFile, removeExportedFile } from "./export/export.js";
/** @internal */
export { RunningExport } from "./export/running-export.js";
/** @internal */
export { DataNames } from "./names.js";
/** @internal */
export { noteSourceFiles } from "./sources.js";
/** @internal */
export { findExport } from "./export/find-export.js";
