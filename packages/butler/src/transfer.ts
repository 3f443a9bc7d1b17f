// How the store refers to users' files that it has not copied. Nothing here writes to an original.
import { existsSync, linkSync, mkdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { dirname, relative, resolve } from "node:path";
import { fileError, InputError, suggestChoices, syncFolder, writeAtomically } from "#core";

/**
 * How a repository takes in a file. A `copy` is its own. A `link` is a hard link, which outlives the original's
 * removal but not a change in it. With `direct` it reads the original where that is.
 */
export type Transfer = "copy" | "link" | "direct";

const TRANSFERS: readonly Transfer[] = ["copy", "link", "direct"];

export function checkTransfer(transfer: Transfer = "copy"): void {
  if (!TRANSFERS.includes(transfer))
    throw new InputError(`There is no transfer "${transfer}".${suggestChoices(transfer, TRANSFERS)}`);
}

/** The second serves when the repository and the file have been moved together. */
interface Pointer {
  readonly path: string;
  readonly fromRepository: string;
}

export async function writePointer(root: string, entry: string, source: string): Promise<void> {
  mkdirSync(root, { recursive: true });
  const path = realpathSync(source);
  const pointer: Pointer = { path, fromRepository: relative(realpathSync(root), path) };
  await writeAtomically(entry, [Buffer.from(`${JSON.stringify(pointer)}\n`)]);
}

/** The file that a pointer names, whether or not it is there; undefined if the pointer is lost or damaged. */
export function followPointer(root: string, entry: string): string | undefined {
  try {
    const { path, fromRepository } = JSON.parse(readFileSync(entry, "utf8")) as Pointer;
    const moved = resolve(realpathSync(root), fromRepository);
    return existsSync(path) || !existsSync(moved) ? path : moved;
  } catch {
    return undefined;
  }
}

export async function writeLink(root: string, entry: string, source: string): Promise<void> {
  mkdirSync(dirname(entry), { recursive: true });
  try {
    linkSync(realpathSync(source), entry);
  } catch (cause) {
    const { code = "" } = cause as NodeJS.ErrnoException;
    if (!["EXDEV", "EPERM", "ENOTSUP", "EMLINK"].includes(code)) throw fileError("read", source, cause);
    const reason = code === "EXDEV" ? "they are on different file systems" : "the system does not allow it";
    throw new InputError(`Cannot link ${source} into ${root}: ${reason}. Use --transfer copy or direct.`, {
      cause,
    });
  }
  await syncFolder(dirname(entry));
}

/** Whether two paths lead to one file. */
export function isSameFile(one: string, other: string): boolean {
  const [a, b] = [one, other].map((path) => statSync(path, { bigint: true, throwIfNoEntry: false }));
  return a !== undefined && a.dev === b?.dev && a.ino === b.ino;
}
