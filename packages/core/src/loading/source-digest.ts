import { readdirSync, readFileSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { digestOf } from "../digest.js";

/** `dist` in an installed package, `packages` in a checkout. */
const BUILD_ROOT = fileURLToPath(new URL("../../../", import.meta.url));

// Errs towards matching: a file counted needlessly costs a recomputation, but a file missed leaves a stale result.
const LOCAL_REFERENCE =
  /(?:\bfrom|\bimport\s*\(?|\brequire\s*\(|\bnew\s+URL\s*\()\s*["'`]([./#][^"'`\n]*|file:[^"'`\n]*)["'`]/g;

const isFile = (path: string): boolean => {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
};

/** The files that an import may mean, under Node's rules and TypeScript's. */
function filesMeantBy(specifier: string, importer: string): string[] {
  try {
    if (specifier.startsWith("#")) return [createRequire(importer).resolve(specifier)];
    const path = specifier.startsWith("file:")
      ? fileURLToPath(specifier)
      : resolve(dirname(importer), specifier);
    const endings = ["", ".ts", ".js", ".json", "/index.ts", "/index.js"];
    return [path.replace(/\.([cm]?)js$/, ".$1ts"), ...endings.map((ending) => path + ending)].filter(isFile);
  } catch {
    return [];
  }
}

/** A digest of a module and of the local files that it imports, wherever they are kept. */
export function moduleDigest(entry: string): string {
  const files = new Set([entry]);
  const contents: Buffer[] = [];
  for (const file of files) {
    const content = readFileSync(file);
    contents.push(content);
    if (!/\.[cm]?[jt]s$/.test(file)) continue;
    for (const [, specifier] of content.toString().matchAll(LOCAL_REFERENCE)) {
      for (const found of filesMeantBy(specifier!, file)) if (!found.startsWith(BUILD_ROOT)) files.add(found);
    }
  }
  return digestOf(contents);
}

let cachedBuildDigest: string | undefined;

/** A digest of skytask's own code. */
export function buildDigest(): string {
  cachedBuildDigest ??= digestOf(
    readdirSync(BUILD_ROOT, { recursive: true, encoding: "utf8" })
      .filter((name) => /(?<!\.d)\.[jt]s$/.test(name))
      .sort()
      .map((name) => readFileSync(join(BUILD_ROOT, name))),
  );
  return cachedBuildDigest;
}

/** The version in skytask's package.json. */
export function skytaskVersion(): string {
  return (JSON.parse(readFileSync(join(BUILD_ROOT, "../package.json"), "utf8")) as { version: string })
    .version;
}
