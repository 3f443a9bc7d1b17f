// Work on whole files. A thread starts on this module, which therefore imports only Node's own.
import { createHash } from "node:crypto";
import { closeSync, fstatSync, fsync, openSync, readSync, statSync, writeFileSync } from "node:fs";
import { chmod, constants, copyFile } from "node:fs/promises";
import { promisify } from "node:util";

/** A file's content, in brief. */
export interface Written {
  /** SHA-256 of the bytes, in hexadecimal. */
  readonly checksum: string;
  /** The number of bytes. */
  readonly size: number;
}

/** Small enough to be hashed while it is still in the cache. */
const CHUNK_BYTES = 2 ** 18;

function hashFile(path: string): Written {
  const file = openSync(path, "r");
  try {
    const buffer = Buffer.allocUnsafe(Math.min(fstatSync(file).size || CHUNK_BYTES, CHUNK_BYTES));
    const hash = createHash("sha256");
    let size = 0;
    for (let length; (length = readSync(file, buffer)) > 0; size += length)
      hash.update(buffer.subarray(0, length));
    return { checksum: hash.digest("hex"), size };
  } finally {
    closeSync(file);
  }
}

/** Makes a new, synced file that shares its blocks with `source` where the file system can. `head` replaces its first bytes. */
async function cloneFile(source: string, target: string, head?: Uint8Array): Promise<Written> {
  // A copy takes on the mode of its source, which may be private or read-only, and is given back that of any new file.
  writeFileSync(target, "", { flag: "wx" });
  const { mode } = statSync(target);
  await copyFile(source, target, constants.COPYFILE_FICLONE);
  if (statSync(target).mode !== mode) await chmod(target, mode).catch(() => undefined);
  const file = openSync(target, "r+");
  let syncing: Promise<void> | undefined;
  try {
    if (head) writeFileSync(file, head);
    // The disk works while this thread hashes.
    syncing = promisify(fsync)(file);
    return hashFile(target);
  } finally {
    await Promise.resolve(syncing).finally(() => closeSync(file));
  }
}

export type Chore =
  | { readonly kind: "hash"; readonly source: string }
  | {
      readonly kind: "clone";
      readonly source: string;
      readonly target: string;
      readonly head?: Uint8Array | undefined;
    };

/** The system's errors pass through. */
export async function doChore(chore: Chore): Promise<Written> {
  return chore.kind === "hash" ? hashFile(chore.source) : cloneFile(chore.source, chore.target, chore.head);
}
