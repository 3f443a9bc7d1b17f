import { createHash, randomBytes } from "node:crypto";
import { closeSync, fdatasync, fsync, mkdirSync, open, renameSync, writeFile, writeFileSync } from "node:fs";
import { rm } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { promisify } from "node:util";
import { runChore } from "./chore-threads.js";
import type { Written } from "./chores.js";
import { syncFolder } from "./sync-folder.js";

type Pieces = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

interface Placing {
  /** Sees what was written before it is put in place, and may refuse it by throwing. */
  readonly check?: (written: Written) => void | Promise<void>;
  /** Goes into the temporary name, before `.tmp`. */
  readonly signature?: string;
}

/** The disk is set to work each time that this much has been written, so that the last sync has little left to do. */
const FLUSH_BYTES = 2 ** 23;
/** Less is written sooner than it can be handed to another thread. */
const SMALL_PIECE_BYTES = 2 ** 16;

const [writeLater, syncData, syncAll] = [promisify(writeFile), promisify(fdatasync), promisify(fsync)];

/** Whether a file of this name is still being written by {@link writeAtomically}, or its writer was killed. */
export const isTemporaryName = (name: string): boolean => /^\.[0-9a-f]{16}\.tmp$/.test(name);

/** Has `make` write and sync a file under a temporary name, and renames it. */
async function placeAtomically(
  path: string,
  make: (temporary: string) => Promise<Written>,
  { check, signature }: Placing,
): Promise<Written> {
  const folder = resolve(dirname(path));
  const temporary = join(folder, `.${randomBytes(8).toString("hex")}${signature ? `.${signature}` : ""}.tmp`);
  mkdirSync(folder, { recursive: true });
  try {
    const written = await make(temporary);
    await check?.(written);
    renameSync(temporary, path);
    await syncFolder(folder);
    return written;
  } catch (error) {
    // The first failure is the one to report.
    await rm(temporary, { force: true }).catch(() => undefined);
    throw error;
  }
}

async function create(path: string, pieces: Pieces): Promise<Written> {
  // Creating a file may have to wait for the sync of another.
  const file = await promisify(open)(path, "wx");
  const hash = createHash("sha256");
  let [size, flushed] = [0, 0];
  let flushing: Promise<void> | undefined;
  try {
    for await (const piece of pieces) {
      // Another thread writes the piece while this one hashes it.
      const writing = piece.length >= SMALL_PIECE_BYTES && writeLater(file, piece);
      if (!writing) writeFileSync(file, piece);
      hash.update(piece);
      size += piece.length;
      await writing;
      if (flushing || size - flushed < FLUSH_BYTES) continue;
      flushed = size;
      // The system tells of a failure only once, so one that fails stays, to be thrown below.
      flushing = syncData(file).then(() => (flushing = undefined));
      flushing.catch(() => undefined);
    }
    await syncAll(file);
  } finally {
    await Promise.resolve(flushing).finally(() => closeSync(file));
  }
  return { checksum: hash.digest("hex"), size };
}

/**
 * Writes under a temporary name, syncs and renames, so that a file appears whole or not at all.
 * Each piece is used up before the next is asked for. The system's errors pass through, for the caller to say what it was writing.
 */
export function writeAtomically(path: string, pieces: Pieces, placing: Placing = {}): Promise<Written> {
  return placeAtomically(path, (temporary) => create(temporary, pieces), placing);
}

/**
 * Copies a file as {@link writeAtomically} writes one, with `head` in the place of as many of its first bytes. Where the
 * file system can, the two share their blocks until either is changed.
 */
export function copyAtomically(
  source: string,
  path: string,
  { head, ...placing }: Placing & { readonly head?: Uint8Array | undefined } = {},
): Promise<Written> {
  return placeAtomically(path, (target) => runChore({ kind: "clone", source, target, head }), placing);
}
