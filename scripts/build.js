// Compiles packages/ into dist/, copies the files that the compiler leaves behind, and bundles the modules.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { posix } from "node:path";
import { bundle } from "./bundle.js";
import "./build-kernels.js";

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");

rmSync("dist", { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);

cpSync("packages", "dist", {
  recursive: true,
  filter: (path) => statSync(path).isDirectory() || /\.(yaml|wasm|d\.ts)$/.test(path),
});
await bundle();
chmodSync("dist/cli/src/main.js", 0o755);

// What `require` gets of each entry point. See require-module.cjs for why.
cpSync("scripts/require-module.cjs", "dist/require-module.cjs");
for (const [name, entry] of Object.entries(JSON.parse(readFileSync("package.json", "utf8")).exports)) {
  if (typeof entry === "string") continue;
  if (!entry.require)
    throw new Error(`The export "${name}" in package.json needs a "require" like the others'.`);
  const loader = posix.relative(posix.dirname(entry.require), "dist/require-module.cjs");
  const target = `./${posix.basename(entry.default)}`;
  writeFileSync(entry.require, `module.exports = require("${loader}")(require.resolve("${target}"));\n`);
  writeFileSync(entry.require.replace(/\.cjs$/, ".d.cts"), `export * from "${target}";\n`);
}
