import { closeSync, fsync, openSync } from "node:fs";
import { promisify } from "node:util";

/** By folder: the last sync that was asked for, and whether it has begun. */
const latest = new Map<string, { done: Promise<void>; hasBegun: boolean }>();

async function syncNow(path: string): Promise<void> {
  const folder = openSync(path, "r");
  await promisify(fsync)(folder).finally(() => closeSync(folder));
}

/** Makes the changes so far to a folder's entries last through a power cut, where the file system can. */
export function syncFolder(path: string): Promise<void> {
  const earlier = latest.get(path);
  // One that has yet to begin will cover this caller's change too.
  if (earlier && !earlier.hasBegun) return earlier.done;
  const next = {
    hasBegun: false,
    done: Promise.resolve(earlier?.done).then(async () => {
      next.hasBegun = true;
      await syncNow(path).catch(() => undefined);
      if (latest.get(path) === next) latest.delete(path);
    }),
  };
  latest.set(path, next);
  return next.done;
}
