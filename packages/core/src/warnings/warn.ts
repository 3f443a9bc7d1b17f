import { AsyncLocalStorage } from "node:async_hooks";
import { callSiteOf, type SourceLocation } from "../call-site.js";
import { rootLogger, type Logger } from "../logging.js";
import { recordWarning, type TaskWarning, type WarningRecord } from "./task-warning.js";

/** Takes the warnings of the code that runs under it. */
export type WarningHandler = (warning: TaskWarning, site: SourceLocation) => void;

const currentHandler = new AsyncLocalStorage<WarningHandler>();

/** Runs `work` so that each `warn` inside it, however deep and across `await`, goes to `handler`. */
export function withWarningHandler<T>(handler: WarningHandler, work: () => T): T {
  return currentHandler.getStore() === handler ? work() : currentHandler.run(handler, work);
}

/** Writes a warning to a log, with its class, fields and place. */
export function logWarning(log: Logger, { className, message, fields, file, line }: WarningRecord): void {
  log.warn({ warning: { className, fields, file, line } }, `${className}: ${message}`);
}

/** Raises a warning for the task that is running, under its policy. Outside any task it is logged. */
export function warn(warning: TaskWarning): void {
  const site = callSiteOf(warn);
  const handler = currentHandler.getStore();
  if (handler) handler(warning, site);
  else logWarning(rootLogger, recordWarning(warning, { task: "", ...site }));
}
