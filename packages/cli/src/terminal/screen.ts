import { styleText } from "node:util";
import type { SingleBar } from "cli-progress";
import type { ExecutorListeners } from "#app";
import { createLogger, formatLogRecord, LOG_LEVELS, type Logger, type LogLevel, type LogRecord } from "#core";

const CLEAR_LINE = "\r\x1b[2K";

function colored({ level }: LogRecord, line: string): string {
  if (!process.stderr.hasColors()) return line;
  return styleText(level >= LOG_LEVELS.error ? "red" : level >= LOG_LEVELS.warn ? "yellow" : "dim", line, {
    validateStream: false,
  });
}

/** Standard error: logs above a progress bar on a terminal, and plain lines in a pipe. */
export class Screen {
  readonly logger: Logger;
  /** Move the progress bar. */
  readonly listeners: ExecutorListeners;
  readonly #bar: SingleBar | undefined;

  private constructor(level: LogLevel | "silent" | undefined, bar: SingleBar | undefined) {
    this.#bar = bar;
    this.logger = createLogger({ level, sink: (record) => this.#write(record) });
    this.listeners = {
      runStart: ({ total }) => bar?.start(total, 0, { label: "" }),
      quantumStart: ({ label }) => bar?.update({ label }),
      quantumEnd: () => bar?.increment(),
      runEnd: () => this.close(),
    };
  }

  static async open(level?: LogLevel | "silent"): Promise<Screen> {
    if (!process.stderr.isTTY) return new Screen(level, undefined);
    const { SingleBar, Presets } = (await import("cli-progress")).default;
    const format = "{bar} {value}/{total} quanta  {duration_formatted}  {label}";
    const options = { format, barsize: 30, clearOnComplete: true, forceRedraw: true, linewrap: true };
    return new Screen(level, new SingleBar(options, Presets.shades_classic));
  }

  close(): void {
    if (this.#bar?.isActive) this.#bar.stop();
  }

  #write(record: LogRecord): void {
    // Headers and file names reach the logs, and must not be able to steer the terminal.
    const line = formatLogRecord(record).replaceAll(/[^\P{Cc}\n\t]/gu, "\uFFFD");
    process.stderr.write(this.#bar ? `${CLEAR_LINE}${colored(record, line)}\n` : `${line}\n`);
    if (this.#bar?.isActive) this.#bar.render();
  }
}
