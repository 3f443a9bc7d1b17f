import { statSync } from "node:fs";
import { fileError, LARGE_FILE_BYTES, runChore } from "#core";

const MAX_REMEMBERED = 10_000;
/** Some file systems keep times no finer than this, so a second change within it may leave no trace. */
const TIME_STEP_MS = 2000;

/** The checksums of the files that this thread has read or written, by how they looked then. */
const known = new Map<string, Promise<string>>();

/** What changes whenever a file does. Undefined if it cannot be seen, which whoever reads it will explain. */
function looksOf(path: string): { state: string; isSettled: boolean; size: number } | undefined {
  try {
    const { dev, ino, size, mtimeMs, mtimeNs, ctimeNs } = statSync(path, { bigint: true });
    // Where a file system has no numbers for its files, only the path tells them apart.
    const state = [ino || path, dev, size, mtimeNs, ctimeNs].join();
    return { state, size: Number(size), isSettled: size > 0 && Date.now() - Number(mtimeMs) > TIME_STEP_MS };
  } catch {
    return undefined;
  }
}

function remember(state: string, checksum: Promise<string>): void {
  if (known.size >= MAX_REMEMBERED) known.clear();
  known.set(state, checksum);
  checksum.catch(() => known.delete(state));
}

/** A file's checksum, whatever is remembered of it. A disk can damage a file without changing its looks. */
export async function checksumReadAnew(path: string): Promise<string> {
  const { checksum } = await runChore({ kind: "hash", source: path }).catch((error: unknown) => {
    throw fileError("read", path, error);
  });
  return checksum;
}

async function checksumOf(path: string, isOurs: boolean): Promise<string> {
  const looks = looksOf(path);
  const checksum = (looks && known.get(looks.state)) ?? checksumReadAnew(path);
  if (looks && (isOurs || looks.isSettled)) remember(looks.state, checksum);
  return checksum;
}

/** The SHA-256 of a file in hexadecimal. A thread reads a file only once while it stays unchanged. */
export const checksumOfFile = (path: string): Promise<string> => checksumOf(path, false);

/** The same, of a file that only skytask writes, and so one that need not have been left alone for a while. */
export const checksumOfOwnFile = (path: string): Promise<string> => checksumOf(path, true);

/** Whether a file is hashed in another thread, and its checksum remembered. */
export function isWorthReadingAhead(path: string): boolean {
  const looks = looksOf(path);
  return looks !== undefined && looks.isSettled && looks.size >= LARGE_FILE_BYTES;
}

/** Spares the reading of a file that has just been written. */
export function noteChecksum(path: string, checksum: string): void {
  const looks = looksOf(path);
  if (looks) learn([looks.state, checksum]);
}

/** How a file looked when it had a checksum. */
export type Sighting = readonly [state: string, checksum: string];

/** What this thread knows of a file as it is now, for another thread to {@link learn}. */
export async function sightingOf(path: string): Promise<Sighting | undefined> {
  const { state = "" } = looksOf(path) ?? {};
  const checksum = await known.get(state)?.catch(() => undefined);
  return checksum === undefined ? undefined : [state, checksum];
}

export function learn([state, checksum]: Sighting): void {
  remember(state, Promise.resolve(checksum));
}
