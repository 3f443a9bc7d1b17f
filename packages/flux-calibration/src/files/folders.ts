import { readdirSync, statSync } from "node:fs";
import { basename, join } from "node:path";
import { InputError, messageOf } from "#core";

function namesIn(folder: string): string[] | undefined {
  try {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return undefined;
    // Names with a leading dot are the litter of other systems, like `._f090w_psf.radtab`.
    return readdirSync(folder)
      .filter((name) => !name.startsWith("."))
      .sort();
  } catch (cause) {
    throw new InputError(`${folder} cannot be read: ${messageOf(cause)}`, { cause });
  }
}

/** Each path that is a file, and from each folder the files of the first pattern that matches any. */
export function filesAt(paths: readonly string[], patterns: readonly RegExp[], example: string): string[] {
  return paths.flatMap((path) => {
    const names = namesIn(path);
    if (!names) return path;
    const matches = patterns
      .map((pattern) => names.filter((name) => pattern.test(name)))
      .find((list) => list.length > 0);
    if (!matches)
      throw new InputError(`The folder ${path} has no files named like ${example}. Check the path.`);
    return matches.map((name) => join(path, name));
  });
}

/** A file's name in lower case, without its endings. */
export const rootOf = (path: string): string =>
  basename(path)
    .toLowerCase()
    .replace(/\.[^.]*(\.gz)?$/, "");
