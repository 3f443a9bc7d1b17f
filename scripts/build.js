// Compiles packages/ into dist/, and copies the files that the compiler leaves behind.
import { spawnSync } from "node:child_process";
import { chmodSync, cpSync, rmSync, statSync } from "node:fs";
import { createRequire } from "node:module";

const tsc = createRequire(import.meta.url).resolve("typescript/bin/tsc");

rmSync("dist", { recursive: true, force: true });
const { status } = spawnSync(process.execPath, [tsc, "-p", "tsconfig.build.json"], { stdio: "inherit" });
if (status !== 0) process.exit(status ?? 1);

cpSync("packages", "dist", {
  recursive: true,
  filter: (path) => statSync(path).isDirectory() || path.endsWith(".yaml"),
});
chmodSync("dist/cli/src/main.js", 0o755);
