import { existsSync } from "node:fs";
import { register } from "node:module";
import { extname, isAbsolute, join, resolve } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { InputError, messageOf } from "../errors.js";
import { moduleDigest } from "./source-digest.js";

/** A user's module, with a digest of its code as it was when loaded. */
export interface UserModule {
  readonly exports: Readonly<Record<string, unknown>>;
  readonly digest: string;
}

let hooksReady: Promise<void> | undefined;
const firstDigests = new Map<string, string>();

async function installHooks(): Promise<void> {
  // Under a second tsx each file would be compiled twice, which spoils the line numbers in errors.
  const hasTsx =
    import.meta.url.endsWith(".ts") ||
    process.execArgv.some((flag) => /(^|[=/])tsx($|\/esm$|\/dist\/(loader|esm))/.test(flag));
  // The user's tsconfig is ignored, since `experimentalDecorators` there would break `@timeMethod`.
  if (!hasTsx) (await import("tsx/esm/api")).register({ tsconfig: false });
  register(`./module-hooks${extname(import.meta.url)}`, import.meta.url);
}

/** Whether a module name is a path, as opposed to a package. */
export function isFileModule(name: string): boolean {
  return name.startsWith(".") || isAbsolute(name) || (/\.[cm]?[jt]s$/.test(name) && !name.startsWith("@"));
}

function findPackage(name: string, directory: string): string {
  for (const base of [directory, resolve()]) {
    const request = encodeURIComponent(JSON.stringify([name, pathToFileURL(join(base, "_")).href]));
    try {
      return fileURLToPath(import.meta.resolve(`skytask-package:${request}`));
    } catch {
      // Try the next folder.
    }
  }
  throw new InputError(
    `The package "${name}" is not installed. Install it, or start a file's path with "./".`,
  );
}

/** Imports a file or a package, TypeScript or JavaScript. A file that has changed is loaded afresh. */
export async function importUserModule(name: string, directory: string): Promise<UserModule> {
  const isFile = isFileModule(name);
  if (isFile && !existsSync(resolve(directory, name))) {
    throw new InputError(`There is no task file ${resolve(directory, name)}. Check the path.`);
  }
  await (hooksReady ??= installHooks());
  const path = isFile ? resolve(directory, name) : findPackage(name, directory);
  try {
    const digest = moduleDigest(path);
    // The first load uses the plain URL, so that its classes are the ones that a program imports itself.
    if (!firstDigests.has(path)) firstDigests.set(path, digest);
    const query = firstDigests.get(path) === digest ? "" : `?revision=${digest}`;
    return { exports: (await import(pathToFileURL(path).href + query)) as UserModule["exports"], digest };
  } catch (cause) {
    throw new InputError(`Cannot load ${path}: ${messageOf(cause)}`, { cause });
  }
}
