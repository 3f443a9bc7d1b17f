// Compiles packages/kernels/assembly into packages/kernels/build, unless that is up to date.
import { hash } from "node:crypto";
import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

const [source, target] = ["packages/kernels/assembly", "packages/kernels/build"];
const inputs = readdirSync(source, { recursive: true })
  .filter((name) => name.endsWith(".ts"))
  .sort()
  .map((name) => `${source}/${name}`);
const digest = hash(
  "sha256",
  Buffer.concat([fileURLToPath(import.meta.url), ...inputs].map((path) => readFileSync(path))),
);
const stamp = `${target}/source.sha256`;

if (!existsSync(stamp) || readFileSync(stamp, "utf8") !== digest) {
  const { main } = await import("assemblyscript/asc");
  const { error } = await main(
    [
      [`${source}/index.ts`, "--outFile", `${target}/kernels.wasm`, "--bindings", "esm"],
      ["--optimizeLevel", "3", "--shrinkLevel", "0", "--noAssert", "--enable", "simd,threads"],
      // It takes helpers that pass vectors for exports of the module.
      ["--disableWarning", "112"],
      // The names of functions show in profiles.
      ["--debug", "--runtime", "stub", "--use", "abort="],
      // As packages/kernels/src/module.ts makes it.
      ["--importMemory", "--noExportMemory", "--sharedMemory", "--maximumMemory", "32768"],
    ].flat(),
    { stdout: process.stdout, stderr: process.stderr },
  );
  if (error) process.exit(1);
  // Of the bindings, only the types are used.
  rmSync(`${target}/kernels.js`);
  writeFileSync(stamp, digest);
}
