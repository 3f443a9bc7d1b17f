import { createHash, randomBytes } from "node:crypto";
import { mkdir, open, rename, rm } from "node:fs/promises";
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

/**
 * Writes under a temporary name, syncs and renames, so that a file appears whole or not at all.
 * Each piece is used up before the next is asked for, and `check` may still refuse the result by throwing.
 * The system's errors pass through, for the caller to say what it was writing.
 */
export async function writeAtomically(
  path: string,
  pieces: Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  check?: (written: Written) => void,
): Promise<Written> {
  const folder = dirname(path);
  const temporary = join(folder, `.${randomBytes(8).toString("hex")}.tmp`);
  await mkdir(folder, { recursive: true });
  const file = await open(temporary, "wx");
  try {
    const hash = createHash("sha256");
    let size = 0;
    for await (const piece of pieces) {
      hash.update(piece);
      size += piece.length;
      await file.writeFile(piece);
    }
    const written = { checksum: hash.digest("hex"), size };
    check?.(written);
    await file.sync();
    await file.close();
    await rename(temporary, path);
    await syncFolder(folder);
    return written;
  } catch (error) {
    // The first failure is the one to report.
    await file.close().catch(() => undefined);
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error;
  }
}

/** Makes a rename last through a power cut, where the file system can. */
async function syncFolder(path: string): Promise<void> {
  const folder = await open(path).catch(() => undefined);
  await folder?.sync().catch(() => undefined);
  await folder?.close();
}
