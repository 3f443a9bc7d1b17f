import { appendFileSync, existsSync, lstatSync, mkdirSync, readFileSync } from "node:fs";
import { rm, rmdir } from "node:fs/promises";
import { dirname, join, resolve, sep } from "node:path";
import { checksumOfFile } from "#butler";
import {
  copyAtomically,
  DefinitionError,
  fileError,
  SkytaskError,
  writeAtomically,
  type JsonValue,
  type Written,
} from "#core";
import { ownSignature } from "./leftovers.js";

/** One line of the journal. Without a checksum, it says that the file is no longer ours. */
interface Entry {
  readonly path: string;
  readonly owner: string;
  /** A digest of what the file was made from. */
  readonly source?: string;
  readonly checksum?: string;
  readonly size?: number;
  readonly datasets?: readonly ExportedDataset[];
}

/** Enough to find a dataset again, in whichever run it is. */
export interface ExportedDataset {
  readonly type: string;
  readonly dataId: JsonValue;
  readonly digest: string;
}

/** The content of a file in pieces. */
export type Pieces = Iterable<Uint8Array> | AsyncIterable<Uint8Array>;

/** A file to copy. It is never linked to, since an export may be edited. */
export interface Original {
  readonly file: string;
  /** What to put in the place of its first bytes. */
  readonly head?: Uint8Array;
}

const JOURNAL = ".skytask-exports.jsonl";

/** Stops a write whose place is taken. */
class Occupied extends SkytaskError {}

function readJournal(path: string): Entry[] {
  const lines = existsSync(path) ? readFileSync(path, "utf8").split("\n") : [];
  return lines.flatMap((line) => {
    try {
      return [JSON.parse(line) as Entry];
    } catch {
      // A writer was killed in the middle of this line, and so before it put the file in place.
      return [];
    }
  });
}

/** The full paths of the files that skytask has exported into a folder. */
export function exportedInto(folder: string): string[] {
  return readJournal(join(folder, JOURNAL)).map(({ path }) => resolve(folder, path));
}

/** What was last written at a full path, if that was an export into `folder`. */
export function lastExportAt(folder: string, target: string): Entry | undefined {
  return readJournal(join(folder, JOURNAL)).findLast(({ path }) => resolve(folder, path) === target);
}

/**
 * A folder that we share with its user. A file is ours only while it has content that we wrote there. That is
 * noted in a journal before the file is put in place, so that a kill leaves no file of ours unaccounted for.
 */
export class Mirror {
  readonly #folder: string;
  /** By path, oldest first. */
  readonly #entries = new Map<string, Entry[]>();

  constructor(folder: string) {
    this.#folder = resolve(folder);
    for (const entry of readJournal(join(this.#folder, JOURNAL))) this.#remember(entry);
  }

  /** The paths written on behalf of `owner`. */
  pathsOf(owner: string): string[] {
    return [...this.#entries].filter(([, entries]) => entries.at(-1)!.owner === owner).map(([path]) => path);
  }

  /** Whether the file is there, and was made from `source`. */
  async isCurrent(path: string, source: string): Promise<boolean> {
    const last = this.#entries.get(path)?.at(-1);
    const target = this.#locate(path);
    const stats = lstatSync(target, { throwIfNoEntry: false });
    if (last?.source !== source || stats?.size !== last.size) return false;
    // Two runs that write one file at once may finish their entries in the other order.
    const entries = this.#entries.get(path)!;
    const lastClaim = entries.findLastIndex((entry) => entry.source === undefined);
    if (lastClaim === entries.length - 2 && entries[lastClaim]!.checksum === last.checksum) return true;
    return (await this.#checksumAt(target)) === last.checksum;
  }

  /** Writes a file, unless one that is not ours is in the way. Says whether it did. */
  async write(
    path: string,
    owner: string,
    source: string,
    content: Pieces | Original,
    datasets?: readonly ExportedDataset[],
  ): Promise<boolean> {
    const target = this.#locate(path);
    try {
      const looking = this.#checksumAt(target);
      looking.catch(() => undefined);
      const claim = async ({ checksum }: Written): Promise<void> => {
        const present = await looking;
        if (present !== undefined && present !== checksum && !this.#isOurs(path, present))
          throw new Occupied();
        this.#append({ path, owner, checksum });
      };
      const placing = { check: claim, signature: ownSignature() };
      const { checksum, size } = await ("file" in content
        ? copyAtomically(content.file, target, { ...placing, head: content.head })
        : writeAtomically(target, content, placing));
      this.#append({ path, owner, source, checksum, size, datasets });
      return true;
    } catch (error) {
      if (error instanceof Occupied) return false;
      throw error instanceof Error && "syscall" in error ? fileError("write", target, error) : error;
    }
  }

  /** Deletes a file if it is still ours, and then its folder if that is empty. */
  async remove(path: string): Promise<void> {
    if (!this.#entries.has(path)) return;
    const target = this.#locate(path);
    const present = await this.#checksumAt(target);
    if (present !== undefined && this.#isOurs(path, present)) {
      // Another run has just put its own there.
      if (!this.#entries.get(path)!.some(({ checksum }) => checksum === present)) return;
      await rm(target, { force: true });
    }
    this.#append({ path, owner: "" });
    if (dirname(target) !== this.#folder) await rmdir(dirname(target)).catch(() => undefined);
  }

  #isOurs(path: string, checksum: string): boolean {
    if (this.#entries.get(path)?.some((entry) => entry.checksum === checksum)) return true;
    // Another run into this folder may have written it since the journal was read.
    const entries = readJournal(join(this.#folder, JOURNAL)).filter((entry) => entry.path === path);
    const released = entries.findLastIndex((entry) => entry.checksum === undefined);
    return entries.slice(released + 1).some((entry) => entry.checksum === checksum);
  }

  /** Undefined if nothing is there. A link or a folder has a checksum that no file has. */
  async #checksumAt(target: string): Promise<string | undefined> {
    const stats = lstatSync(target, { throwIfNoEntry: false });
    if (!stats?.isFile()) return stats && "not a file";
    return checksumOfFile(target).catch((error: unknown) => {
      if (existsSync(target)) throw error;
      return undefined;
    });
  }

  #locate(path: string): string {
    const target = resolve(this.#folder, path);
    if (target.startsWith(this.#folder.endsWith(sep) ? this.#folder : this.#folder + sep)) return target;
    throw new DefinitionError(
      `The export "${path}" lies outside ${this.#folder}. Pass its parts through safeName.`,
    );
  }

  #remember(entry: Entry): void {
    if (entry.checksum === undefined) this.#entries.delete(entry.path);
    else this.#entries.set(entry.path, [...(this.#entries.get(entry.path) ?? []), entry]);
  }

  #append(entry: Entry): void {
    mkdirSync(this.#folder, { recursive: true });
    appendFileSync(join(this.#folder, JOURNAL), `\n${JSON.stringify(entry)}`);
    this.#remember(entry);
  }
}
