import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { digestOf } from "../digest.js";

/** `dist` in an installed package, `packages` in a checkout. */
export const BUILD_ROOT = fileURLToPath(new URL("../../../", import.meta.url));

let cachedBuildDigest: string | undefined;

/** A digest of skytask's own code. */
export function buildDigest(): string {
  cachedBuildDigest ??= digestOf(
    readdirSync(BUILD_ROOT, { recursive: true, encoding: "utf8" })
      .filter((name) => /(?<!\.d)\.([jt]s|wasm)$/.test(name))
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
