import { AsyncLocalStorage } from "node:async_hooks";
import type { Logger } from "#core";

const currentLog = new AsyncLocalStorage<Logger>();
let running = 0;
let original: typeof process.emitWarning;

function emitWarning(warning: string | Error, ...rest: unknown[]): void {
  const log = currentLog.getStore();
  if (!log) return Reflect.apply(original, process, [warning, ...rest]) as undefined;
  const [details] = rest as [string | { type?: string } | undefined];
  const type = (typeof details === "string" ? details : details?.type) ?? "Warning";
  log.warn(typeof warning === "string" ? `${type}: ${warning}` : `${warning.name}: ${warning.message}`);
}

/** Sends what `work` passes to `process.emitWarning` to `log`. Other code's warnings go where they did. */
export async function withProcessWarnings<T>(log: Logger, work: () => Promise<T>): Promise<T> {
  if (running++ === 0) {
    // eslint-disable-next-line @typescript-eslint/unbound-method -- it is called on `process`, and put back
    original = process.emitWarning;
    process.emitWarning = emitWarning;
  }
  try {
    return await currentLog.run(log, work);
  } finally {
    if (--running === 0) process.emitWarning = original;
  }
}
