import { fileURLToPath } from "node:url";

/** A place in a source or YAML file. */
export interface SourceLocation {
  /** The file's path. */
  readonly file: string;
  /** Counted from 1. */
  readonly line: number;
}

/** Where `callee` was called from. The stack's text is read because only it is source-mapped. */
export function callSiteOf(callee: (...args: never[]) => unknown): SourceLocation {
  const holder = { stack: "" };
  Error.captureStackTrace(holder, callee);
  for (const frame of holder.stack.split("\n").slice(1)) {
    const match = /^\s*at (?:async )?(?:[^(/]*\()?(.+):(\d+):\d+\)?$/.exec(frame);
    if (!match) continue;
    const place = match[1]!;
    return { file: place.startsWith("file:") ? fileURLToPath(place) : place, line: Number(match[2]) };
  }
  return { file: "unknown", line: 0 };
}
