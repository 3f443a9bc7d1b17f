import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { digestOf } from "../digest.js";

/** `dist` in an installed package, `packages` in a checkout. */
export const BUILD_ROOT = fileURLToPath(new URL("../../../", import.meta.url));

let cachedBuildDigest: string | undefined;

/** A digest of skytask's own code: of its bundle if it is built, and otherwise of its sources. */
export function buildDigest(): string {
  if (cachedBuildDigest !== undefined) return cachedBuildDigest;
  const bundle = join(BUILD_ROOT, "bundle");
  const folder = existsSync(bundle) ? bundle : BUILD_ROOT;
  cachedBuildDigest = digestOf(
    readdirSync(folder, { recursive: true, encoding: "utf8" })
      .filter((name) => folder === bundle || /(?<!\.d)\.[jt]s$/.test(name))
      .sort()
      .map((name) => readFileSync(join(folder, name))),
  );
  return cachedBuildDigest;
}

/** The version in skytask's package.json. */
export function skytaskVersion(): string {
  return (JSON.parse(readFileSync(join(BUILD_ROOT, "../package.json"), "utf8")) as { version: string })
    .version;
}
