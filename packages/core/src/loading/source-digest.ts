import { readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname, isAbsolute, join, resolve, sep } from "node:path";
import { fileURLToPath } from "node:url";
import { digestOf } from "../digest.js";
import { messageOf } from "../errors.js";

/** `dist` in an installed package, `packages` in a checkout. */
const BUILD_ROOT = fileURLToPath(new URL("../../../", import.meta.url));

// Errs towards matching: a file counted needlessly costs a recomputation, but a file missed leaves a stale result.
const REFERENCES = [
  /(?:\bfrom|\bimport\s*\(?|\brequire\s*\(|\bnew\s+URL\s*\()\s*["'`]([^"'`\n]+)["'`]/g,
  // A `require` under another name.
  /\(\s*["'`](\.\.?\/[^"'`\n]*\.(?:json|[cm]?[jt]sx?))["'`]/g,
];

const isFile = (path: string): boolean => {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
};

/** Where a package or a `#name` leads, even if only a TypeScript file of that name exists. */
function resolveName(specifier: string, importer: string): string | undefined {
  try {
    return createRequire(importer).resolve(specifier);
  } catch (error) {
    return /Cannot find module '(.+?)'/.exec(messageOf(error))?.[1];
  }
}

/** The files that an import may mean, under Node's rules and TypeScript's. An installed package has none. */
function filesMeantBy(specifier: string, importer: string): string[] {
  if (/^(skytask($|\/)|node:)/.test(specifier)) return [];
  const isPath = /^[./]/.test(specifier);
  const isUrl = specifier.startsWith("file:") && URL.canParse(specifier);
  const path = isUrl
    ? fileURLToPath(specifier)
    : isPath
      ? resolve(dirname(importer), specifier)
      : resolveName(specifier, importer);
  // A workspace's package is linked from outside node_modules, and so counts as local.
  if (
    path === undefined ||
    !isAbsolute(path) ||
    (/^[@\w]/.test(specifier) && !isUrl && path.includes(`${sep}node_modules${sep}`))
  )
    return [];
  const endings = ["", ".ts", ".tsx", ".js", ".json", "/index.ts", "/index.js"];
  const sources = [".$1ts", ".tsx"].map((ending) => path.replace(/\.([cm]?)js$/, ending));
  return [...sources, ...endings.map((ending) => path + ending)]
    .filter(isFile)
    .map((file) => realpathSync(file));
}

/** A digest of a module and of the local files that it imports, wherever they are kept. */
export function moduleDigest(entry: string): string {
  const files = new Set([realpathSync(entry)]);
  const contents: Buffer[] = [];
  for (const file of files) {
    const content = readFileSync(file);
    contents.push(content);
    if (!/\.[cm]?[jt]sx?$/.test(file)) continue;
    for (const [, specifier] of REFERENCES.flatMap((pattern) => [...content.toString().matchAll(pattern)])) {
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
