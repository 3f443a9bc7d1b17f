import { hash } from "node:crypto";
import { accessSync, constants, existsSync, realpathSync, statSync } from "node:fs";
import { readFile, rm, utimes } from "node:fs/promises";
import { join, resolve, sep } from "node:path";
import {
  copyAtomically,
  digestOf,
  fileError,
  InputError,
  messageOf,
  writeAtomically,
  type Written,
} from "#core";
import { describeRef, type DatasetRef, type StoredDataset } from "./dataset.js";
import { DatastoreError } from "./errors.js";
import {
  checksumOfFile,
  checksumOfOwnFile,
  isWorthReadingAhead,
  learn,
  noteChecksum,
  sightingOf,
  type Sighting,
} from "./files.js";
import { storageClasses } from "./storage-class-factory.js";
import type { ReadOptions, Serialized, StorageClass } from "./storage-class.js";
import { isSharedPath, STORE_FOLDER, transferOf, transferredPath, uniquePath } from "./store-layout.js";
import { followPointer, isSameFile, writeLink, writePointer, type Transfer } from "./transfer.js";

/** Content up to this size lives in the registry, which spares it a file and a sync. */
const MAX_INLINE_BYTES = 16_384;

/** How a dataset is staged. */
export interface StageOptions {
  /** What fingerprints are to count it by, in place of its content. */
  readonly digest?: string | undefined;
}

/** How a user's file is staged. */
export interface StageFileOptions extends StageOptions {
  /** Which part of the file the dataset is, in a form that its storage class understands. */
  readonly selector?: string | undefined;
  /** The result of {@link checksumOfFile}, if you have it already. */
  readonly checksum?: string | undefined;
  /** Default `copy`. */
  readonly transfer?: Transfer | undefined;
}

/** How a dataset is read. */
export interface DatasetReadOptions<T = unknown> extends ReadOptions {
  /** The class to give the value as, converting it if need be. */
  readonly storageClass?: StorageClass<T>;
  /**
   * The value that it was written from, which its storage class may take apart instead of reading.
   * @internal
   */
  readonly written?: unknown;
}

/** The store uses each piece up before it asks for the next, so a serialiser that offers to may fill one buffer again and again. */
const fleeting = (serialized: Serialized & { reusingMemory?(): Serialized }): Serialized =>
  serialized.reusingMemory?.() ?? serialized;

/** All of the content if it is small, otherwise its pieces. */
function gatherIfSmall(serialized: Serialized): Serialized {
  const iterator = (serialized instanceof Uint8Array ? [serialized] : serialized)[Symbol.iterator]();
  const head: Uint8Array[] = [];
  let size = 0;
  for (let next = iterator.next(); !next.done; next = iterator.next()) {
    const piece = next.value;
    size += piece.length;
    if (size > MAX_INLINE_BYTES) {
      return (function* () {
        yield* [...head, piece];
        yield* { [Symbol.iterator]: () => iterator };
      })();
    }
    // A serialiser may fill the same buffer again.
    head.push(new Uint8Array(piece));
  }
  return head.length === 1 ? head[0]! : new Uint8Array(Buffer.concat(head));
}

function noted(path: string, written: Written): Written {
  noteChecksum(path, written.checksum);
  return written;
}

/** The files of a repository. It needs no database, so worker threads can use it alone. */
export class Datastore {
  /** The repository's folder, as an absolute path. */
  readonly root: string;

  constructor(root: string) {
    this.root = resolve(root);
  }

  /** Serialises a value. It becomes part of the repository only when `Butler.record` is given the result. */
  async stage(
    ref: DatasetRef,
    value: unknown,
    storageClass: StorageClass,
    { digest }: StageOptions = {},
  ): Promise<StoredDataset> {
    const { storageClass: storedName } = ref.datasetType;
    if (storageClass.name !== storedName) {
      return this.stage(ref, storageClass.coerceType(value), await storageClasses.resolve(storedName), {
        digest,
      });
    }
    const content = gatherIfSmall(fleeting(await storageClass.serialize(storageClass.coerceType(value))));
    if (content instanceof Uint8Array) {
      const checksum = hash("sha256", content);
      return { ref, checksum, size: content.length, digest: digest ?? checksum, bytes: content };
    }
    const path = uniquePath(ref, storageClass.extension);
    const { checksum, size } = await this.#write(ref, path, async (file) =>
      noted(file, await writeAtomically(file, content)),
    );
    return { ref, checksum, size, digest: digest ?? checksum, path };
  }

  /** Stages a file as it is. Copies of the same content are one file. */
  async stageFile(ref: DatasetRef, source: string, options: StageFileOptions = {}): Promise<StoredDataset> {
    const { selector, transfer = "copy", checksum = await checksumOfFile(source) } = options;
    if (!/^[0-9a-f]{64}$/.test(checksum)) {
      throw new InputError(`"${checksum}" is not a SHA-256 checksum. Use checksumOfFile, or leave it out.`);
    }
    const path = transferredPath(transfer, checksum, source);
    if (transfer !== "copy") {
      const refer = transfer === "link" ? writeLink : writePointer;
      await this.#write(ref, path, (entry) => refer(this.root, entry, source));
    } else if (!(await this.#reuseCopy(path, checksum))) await this.#copy(ref, path, source, checksum);
    const { size } = statSync(this.pathOf({ path })!);
    const digest = options.digest ?? (selector === undefined ? checksum : digestOf([checksum, selector]));
    return { ref, checksum, size, digest, path, ...(selector !== undefined && { selector }) };
  }

  /** A dataset's value, or part of it. Throws if its content is not what was recorded. */
  async read<T = unknown>(stored: StoredDataset, given: DatasetReadOptions<T> = {}): Promise<T> {
    const { written, ...options } = given;
    await this.checkIntact(stored);
    const content = {
      path: this.pathOf(stored),
      selector: stored.selector,
      written,
      bytes: () => this.readBytes(stored),
    };
    const reading = storageClasses.read(content, stored.ref.datasetType.storageClass, options);
    return (await reading.finally(() => this.#checkAgain(stored))) as T;
  }

  /** A dataset's stored bytes. For one with a selector, that is the whole shared file. */
  async readBytes(stored: StoredDataset): Promise<Uint8Array> {
    await this.checkIntact(stored);
    // A copy, since readers may swap bytes in place.
    if (stored.bytes) return new Uint8Array(stored.bytes);
    const path = this.pathOf(stored)!;
    const bytes = await readFile(path).catch((cause: unknown) => {
      throw new DatastoreError(fileError("read", path, cause).message, { cause });
    });
    await this.#checkAgain(stored);
    return bytes;
  }

  /** The absolute path of a dataset's content, which may be a user's original; undefined if it lives in the registry. */
  pathOf(stored: Pick<StoredDataset, "path">): string | undefined {
    if (stored.path === undefined) return undefined;
    const entry = this.entryAt(stored.path);
    return transferOf(stored) === "direct" ? (followPointer(this.root, entry) ?? entry) : entry;
  }

  /** The absolute path of a file of the store itself. It never leads on to an original, and so may be deleted. */
  entryAt(path: string): string {
    const entry = resolve(this.root, path);
    if (entry.startsWith(join(this.root, STORE_FOLDER) + sep)) return entry;
    throw new DatastoreError(`The path "${path}" lies outside the store of ${this.root}.`);
  }

  /** Has another thread start on the checksums of a large file and of any copy of it here, while this one gets ready for them. */
  readAhead(source: string): void {
    const checkCopy = (checksum: string): Promise<string> =>
      checksumOfOwnFile(this.entryAt(transferredPath("copy", checksum, source)));
    if (isWorthReadingAhead(source))
      checksumOfFile(source)
        .then(checkCopy)
        .catch(() => undefined);
  }

  /** Whether a dataset has content of its own, or else holds this very file at least as safely as this. */
  holds(stored: StoredDataset, source: string, transfer: Transfer): boolean {
    const held = transferOf(stored);
    if (held === "copy") return true;
    // A link is safer than the path that `direct` would put in its place.
    if (transfer === "copy" || (held === "direct" && transfer === "link")) return false;
    const path = this.pathOf(stored)!;
    return held === "link" ? isSameFile(path, source) : path === realpathSync(source);
  }

  /** Whether a dataset's content is there and has the right size. This does not read it. */
  has(stored: StoredDataset): boolean {
    const path = this.pathOf(stored);
    const size = path === undefined ? stored.bytes?.length : statSync(path, { throwIfNoEntry: false })?.size;
    return size === stored.size;
  }

  /** Whether a dataset's content has its recorded checksum. A thread reads an unchanged file for that only once. */
  async isIntact(stored: StoredDataset): Promise<boolean> {
    const { bytes, checksum } = stored;
    if (!this.has(stored)) return false;
    if (bytes) return hash("sha256", bytes) === checksum;
    const checksumAt = transferOf(stored) === "copy" ? checksumOfOwnFile : checksumOfFile;
    return (await checksumAt(this.pathOf(stored)!)) === checksum;
  }

  /** What this thread knows of the datasets' files. Another that {@link Datastore.learn}s it need not read them for their checksums. */
  async sightingsOf(datasets: readonly StoredDataset[]): Promise<Sighting[]> {
    const paths = datasets.flatMap((stored) => this.pathOf(stored) ?? []);
    return (await Promise.all(paths.map(sightingOf))).filter((each) => each !== undefined);
  }

  /** Takes over what another thread of this process knows. */
  learn(sightings: readonly Sighting[]): void {
    sightings.forEach(learn);
  }

  /** Throws unless {@link Datastore.isIntact}. */
  async checkIntact(stored: StoredDataset): Promise<void> {
    const isIntact = await this.isIntact(stored).catch((cause: unknown) => {
      throw new DatastoreError(messageOf(cause), { cause });
    });
    if (isIntact) return;
    const transfer = transferOf(stored);
    const remedy =
      transfer === "copy"
        ? "Give an input's original again, which repairs it; compute a result again with --force."
        : `It was taken in with --transfer ${transfer}, so the repository has no copy. Restore the original, or give it again as it is now.`;
    throw new DatastoreError(
      `The file of ${describeRef(stored.ref)} is missing or has changed: ${this.pathOf(stored) ?? "(in the registry)"}. ${remedy}`,
    );
  }

  /** Puts a copy of a file in the place of a dataset's damaged one, which other datasets may share. False if it has no file of its own. */
  async repair(stored: StoredDataset, source: string): Promise<boolean> {
    if (stored.path === undefined || transferOf(stored) !== "copy") return false;
    await this.#copy(stored.ref, stored.path, source, stored.checksum);
    return true;
  }

  /** Deletes the files of staged datasets that will not be recorded. Shared copies are left to `prune`. */
  async discard(staged: readonly StoredDataset[]): Promise<void> {
    for (const { path } of staged) {
      if (path !== undefined && !isSharedPath(path)) await rm(this.entryAt(path), { force: true });
    }
  }

  /** An original may be changed while it is being read. */
  async #checkAgain(stored: StoredDataset): Promise<void> {
    if (transferOf(stored) !== "copy") await this.checkIntact(stored);
  }

  /** Whether there is an intact copy, which is marked as in use so that a concurrent `prune` spares it. */
  async #reuseCopy(path: string, checksum: string): Promise<boolean> {
    const copy = this.entryAt(path);
    if (!existsSync(copy)) return false;
    try {
      await utimes(copy, new Date(), new Date());
      return (await checksumOfOwnFile(copy)) === checksum;
    } catch {
      return false;
    }
  }

  async #copy(ref: DatasetRef, path: string, source: string, checksum: string): Promise<void> {
    const check = (written: Written): void => {
      if (written.checksum === checksum) return;
      throw new InputError(`${source} changed while it was being read. Try again when it is complete.`);
    };
    try {
      accessSync(source, constants.R_OK);
    } catch (cause) {
      throw fileError("read", source, cause);
    }
    await this.#write(ref, path, async (file) => noted(file, await copyAtomically(source, file, { check })));
  }

  async #write<T>(ref: DatasetRef, path: string, write: (entry: string) => Promise<T>): Promise<T> {
    try {
      return await write(this.entryAt(path));
    } catch (cause) {
      if (!(cause instanceof Error && "syscall" in cause)) throw cause;
      const { message } = fileError("write", `${describeRef(ref)} to ${this.root}`, cause);
      throw new DatastoreError(message, { cause });
    }
  }
}
