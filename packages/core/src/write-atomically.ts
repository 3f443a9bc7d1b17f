import { createHash, randomBytes } from "node:crypto";
import { constants, copyFile, mkdir, open, rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";

/** What {@link writeAtomically} wrote. */
export interface Written {
  /** SHA-256 of the bytes, in hexadecimal. */
  readonly checksum: string;
  /** The number of bytes. */
  readonly size: number;
}

/** Whether a file of this name is still being written by {@link writeAtomically}, or its writer was killed. */
export const isTemporaryName = (name: string): boolean => /^\.[0-9a-f]{16}\.tmp$/.test(name);

/** Has `create` make a file under a temporary name, then syncs and renames it. */
async function placeAtomically<T>(path: string, create: (temporary: string) => Promise<T>): Promise<T> {
  const folder = dirname(path);
  const temporary = join(folder, `.${randomBytes(8).toString("hex")}.tmp`);
  await mkdir(folder, { recursive: true });
  try {
    const result = await create(temporary);
    const file = await open(temporary, "r+");
    await file.sync().finally(() => file.close());
    await rename(temporary, path);
    await syncFolder(folder);
    return result;
  } catch (error) {
    // The first failure is the one to report.
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error;
  }
}

/**
 * Writes under a temporary name, syncs and renames, so that a file appears whole or not at all.
 * Each piece is used up before the next is asked for, and `check` may still refuse the result by throwing.
 * The system's errors pass through, for the caller to say what it was writing.
 */
export function writeAtomically(
  path: string,
  pieces: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  check?: (written: Written) => void,
): Promise<Written> {
  return placeAtomically(path, async (temporary) => {
    const file = await open(temporary, "wx");
    const hash = createHash("sha256");
    let size = 0;
    try {
      for await (const piece of pieces) {
        // Another thread writes the piece while this one hashes it.
        const writing = file.writeFile(piece);
        hash.update(piece);
        size += piece.length;
        await writing;
      }
    } finally {
      await file.close();
    }
    const written = { checksum: hash.digest("hex"), size };
    check?.(written);
    return written;
  });
}

/** Copies a file so that it appears whole or not at all. Where the file system can, the two share their blocks. */
export function copyAtomically(source: string, path: string): Promise<void> {
  return placeAtomically(path, (temporary) => copyFile(source, temporary, constants.COPYFILE_FICLONE));
}

/** Makes a rename last through a power cut, where the file system can. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}
