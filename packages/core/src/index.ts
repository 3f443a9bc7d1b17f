/** Tasks, configs, metadata, timers, warnings, logging and errors. @module */
export type { SourceLocation } from "./call-site.js";
export { Config, type AllowedFields, type ConfigBase, type ConfigClass } from "./config/config.js";
export { ConfigError } from "./config/errors.js";
export { fileField, FileField, NestedField, SubtaskField, type Field, type Fields } from "./config/fields.js";
export { configEntries, type ConfigEntry } from "./config/inspect.js";
export { applyOverride, originOf, overridesOf, targetsIn, type KeyedOverride } from "./config/overrides.js";
export { registryField } from "./config/registry.js";
export { subtaskSetField, type SubtaskSet } from "./config/subtask-set.js";
export { retarget } from "./config/retarget.js";
export { Retargeting } from "./config/retargeting.js";
export type {
  ConfigDifference,
  ConfigOf,
  ConfigOverrides,
  FieldOverride,
  FieldValue,
  FieldValues,
  HistoryEntry,
  Registry,
  ReservedName,
  Substitute,
  Subtask,
  SubtaskSlot,
} from "./config/types.js";
export type { ConfigOrigin } from "./config/values.js";
export { formatDataId, type DataId } from "./data-id.js";
export { digestOf } from "./digest.js";
export {
  DefinitionError,
  InputError,
  messageOf,
  SkytaskError,
  SkytaskRangeError,
  SkytaskTypeError,
} from "./errors.js";
export {
  TASK_EVENT_NAMES,
  type ProgressEvent,
  type TaskEvent,
  type TaskEvents,
  type TimerEvent,
  type WarningEvent,
} from "./events.js";
export { groupBy } from "./group-by.js";
export {
  decodeJson,
  encodeJson,
  formatValue,
  isPlainObject,
  mapValues,
  toLoggable,
  type JsonValue,
} from "./json.js";
export { taiMinusUtc } from "./leap-seconds.js";
export { buildDigest, skytaskVersion } from "./loading/build-digest.js";
export { loadedCodeHasChanged } from "./loading/loaded-files.js";
export {
  builtInTasks,
  declareBuiltInTasks,
  loadedTaskClass,
  loadTaskClass,
  normalizeSpecifier,
  preloadTaskClasses,
  sourceOf,
  specifierOf,
  type TaskSource,
} from "./loading/task-loader.js";
export {
  childLogger,
  createLogger,
  formatLogRecord,
  levelName,
  LOG_LEVELS,
  rootLogger,
  type Logger,
  type LoggerOptions,
  type LogLevel,
  type LogRecord,
} from "./logging.js";
export { MetadataError, TaskMetadata, type MetadataScalar, type MetadataValue } from "./metadata.js";
export { causesOf, messageWithCauses, userFrames } from "./stack.js";
export { didYouMean, suggestChoices } from "./suggest.js";
export { checkTaskClass, isTaskClass, type TaskClass } from "./task-class.js";
export { Task, type TaskOptions } from "./task.js";
export {
  countOf,
  decodeText,
  EncodingWarning,
  fileError,
  groupDigits,
  hasDoubtfulEncoding,
  readTextFile,
  shellWord,
  writeTextFile,
} from "./text.js";
export { timeMethod } from "./time-method.js";
export {
  actionFor,
  mergeWarningPolicies,
  toWarningRules,
  WarningFilter,
  type WarningAction,
  type WarningPolicy,
  type WarningRules,
} from "./warnings/policy.js";
export { recordWarning, TaskWarning, type WarningRecord } from "./warnings/task-warning.js";
export { logWarning, warn, withWarningHandler } from "./warnings/warn.js";
export { FILES_AT_ONCE, limitConcurrency, mapConcurrently } from "./concurrency.js";
export { LARGE_FILE_BYTES, runChore } from "./files/chore-threads.js";
export type { Written } from "./files/chores.js";
export { syncFolder } from "./files/sync-folder.js";
export { copyAtomically, isTemporaryName, writeAtomically } from "./files/write-atomically.js";
export { parseYaml, stringifyYaml, type YamlNode } from "./yaml.js";
/** @internal */
export { importUserModule } from "./loading/user-modules.js";
/** @internal */
export { countSpareCoresWith, spareCores } from "./spare-cores.js";
/** @internal */
export { collectGarbage, reclaimPixels } from "./garbage.js";
