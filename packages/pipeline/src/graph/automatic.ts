import { jsonStorage, StorageClass, storageClasses } from "#butler";
import { decodeText, TaskMetadata, type LogRecord } from "#core";

/** The storage class of `<label>_metadata`. */
export const metadataStorage = new StorageClass<TaskMetadata>({
  name: "TaskMetadata",
  valueType: TaskMetadata,
  extension: "json",
  serialize: (metadata) => Buffer.from(JSON.stringify(metadata)),
  deserialize: async (content) => TaskMetadata.fromJSON(JSON.parse(decodeText(await content.bytes()))),
});

/** The storage class of `<label>_log`: log records, one to a line. */
export const logStorage = new StorageClass<LogRecord[]>({
  name: "Log",
  valueType: Array,
  extension: "jsonl",
  serialize: (records) => Buffer.from(records.map((record) => `${JSON.stringify(record)}\n`).join("")),
  deserialize: async (content) =>
    decodeText(await content.bytes())
      .split("\n")
      .filter(Boolean)
      .map((line) => JSON.parse(line) as LogRecord),
});

storageClasses.add(metadataStorage, logStorage);

/** The datasets that every task has, by the suffix that their names add to its label. */
export const AUTOMATIC_STORAGE = { _config: jsonStorage, _metadata: metadataStorage, _log: logStorage };
