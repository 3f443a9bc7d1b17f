import { pino, type Logger as PinoLogger } from "pino";
import { toLoggable } from "./json.js";

/** Each level's severity. `verbose` lies between `info` and `debug`. */
export const LOG_LEVELS = { trace: 10, debug: 20, verbose: 25, info: 30, warn: 40, error: 50, fatal: 60 };

/** The name of a log level. */
export type LogLevel = "trace" | "debug" | "verbose" | "info" | "warn" | "error" | "fatal";

/** A pino logger that has the `verbose` level. */
export type Logger = PinoLogger<"verbose">;

/** One entry of a log, with whatever fields the caller added. Bigints are strings. */
export interface LogRecord {
  /** 10 trace, 20 debug, 25 verbose, 30 info, 40 warn, 50 error, 60 fatal. */
  readonly level: number;
  /** Milliseconds since 1970. */
  readonly time: number;
  /** The message. */
  readonly msg?: string;
  /** The full name of the task that logged it. */
  readonly task?: string;
  /** The data that the task was working on. */
  readonly dataId?: Readonly<Record<string, string | number>>;
  /** That data in words, such as a file's name. */
  readonly subject?: string;
  readonly [field: string]: unknown;
}

/** Options of {@link createLogger}. */
export interface LoggerOptions {
  /** The least severe level that is kept. Default `info`. */
  readonly level?: LogLevel | "silent";
  /** Receives each record. By default they go to standard error as plain lines. */
  readonly sink?: (record: LogRecord) => void;
}

/** The name of the level at or below `severity`. */
export function levelName(severity: number): LogLevel {
  const names = Object.keys(LOG_LEVELS) as LogLevel[];
  return names.findLast((name) => LOG_LEVELS[name] <= severity) ?? "trace";
}

/** A record as one readable line. */
export function formatLogRecord(record: LogRecord): string {
  const data = record.subject ?? Object.values(record.dataId ?? {}).join(" ");
  const source = [record.task, data && `[${data}]`].filter(Boolean).join(" ");
  return `${levelName(record.level).toUpperCase().padEnd(5)} ${source && `${source}: `}${record.msg ?? ""}`;
}

function writeToStandardError(record: LogRecord): void {
  process.stderr.write(`${formatLogRecord(record)}\n`);
}

/** A logger for tasks and executors. */
export function createLogger({ level = "info", sink = writeToStandardError }: LoggerOptions = {}): Logger {
  return pino(
    {
      level,
      base: null,
      customLevels: { verbose: LOG_LEVELS.verbose },
      formatters: { log: (fields) => toLoggable({ ...fields }) as Record<string, unknown> },
    },
    { write: (line) => sink(JSON.parse(line) as LogRecord) },
  );
}

/** The logger of tasks that are given none, and of warnings raised outside any task. */
export const rootLogger: Logger = createLogger();

/** A child logger with `bindings`. A caller's own pino logger gains the `verbose` level here. */
export function childLogger(parent: Logger | PinoLogger, bindings: Record<string, unknown>): Logger {
  const options = "verbose" in parent ? undefined : { customLevels: { verbose: LOG_LEVELS.verbose } };
  return (parent as Logger).child(toLoggable(bindings) as Record<string, unknown>, options);
}
