// Joins the compiled modules into a few dozen files in dist/bundle, since Node 20 spends half a millisecond on
// finding each. Every entry point shares them, so there is one copy of each class. Nothing is minified.
import { createHash } from "node:crypto";
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join, relative, resolve, sep } from "node:path";
import { build } from "esbuild";
import { rollup } from "rollup";

const BUNDLE = resolve("dist/bundle");

// Libraries of many files that every run loads. zod's schemas, errors and registry work across copies of it, so users may bring their own.
const REQUIRED = ["kysely", "yaml"];
const IMPORTED = ["zod"];

const manifest = JSON.parse(readFileSync("package.json", "utf8"));
const pathFrom = (folder, file) => relative(folder, file).replaceAll(sep, "/");

/** What users, the command and threads start from. A module that is loaded by its URL is named `*-entry`. */
function entriesAmong(files) {
  const named = Object.values({ ...manifest.exports, ...manifest.imports }).flatMap((to) => to.default ?? []);
  const others = [manifest.bin.skytask, "dist/cli/src/program.js"];
  const byUrl = files.filter((file) => file.endsWith("-entry.js"));
  return [...new Set([...named, ...others, ...byUrl].map((file) => resolve(file)))];
}

const ownModules = {
  name: "skytask",
  resolveId(specifier) {
    if (specifier.startsWith("#")) return resolve(manifest.imports[specifier].default);
    if (IMPORTED.includes(specifier)) return { id: `./${specifier}.js`, external: true };
    return /^(node:|@?[a-z][\w.-]+(\/|$))/.test(specifier) ? false : null;
  },
  // A module finds its neighbours from where it was compiled to.
  resolveImportMeta: (property, { moduleId }) =>
    property === "url" ? `new URL("${pathFrom(BUNDLE, moduleId)}", import.meta.url).href` : null,
  transform(code, file) {
    const required = new RegExp(`(?<=(?:\\bload|\\))\\(")(${REQUIRED.join("|")})(?="\\))`, "g");
    return code.replaceAll(required, (name) => pathFrom(dirname(file), join(BUNDLE, `${name}.cjs`)));
  },
};

async function bundleLibrary(name) {
  const isImported = IMPORTED.includes(name);
  // ES modules join into one scope, which starts sooner than a wrapper for each file does.
  const contents = name === "yaml" ? `module.exports = require("${name}");` : `export * from "${name}";`;
  const licence = readFileSync(`node_modules/${name}/LICENSE`, "utf8");
  await build({
    stdin: { contents, resolveDir: "." },
    outfile: join(BUNDLE, `${name}.${isImported ? "js" : "cjs"}`),
    format: isImported ? "esm" : "cjs",
    legalComments: "none",
    banner: { js: `/*\n${name}\n\n${licence}*/` },
    bundle: true,
    platform: "node",
  });
}

/** Bundles dist/, and leaves in the place of each entry point a module that leads to its part of the bundle. */
export async function bundle() {
  const files = readdirSync("dist", { recursive: true })
    .filter((name) => /\.(js|wasm)$/.test(name))
    .sort()
    .map((name) => join("dist", name));
  const digest = files.reduce((hash, file) => hash.update(readFileSync(file)), createHash("sha256"));
  const nameOf = (file) => relative("dist", file).replace(/\.js$/, "").split(sep).join(".");
  const modules = await rollup({
    input: Object.fromEntries(entriesAmong(files).map((file) => [nameOf(file), file])),
    plugins: [ownModules],
    // The compiler's helpers for decorators look for themselves on `this`.
    context: "globalThis",
    makeAbsoluteExternalsRelative: false,
    treeshake: false,
    preserveEntrySignatures: "strict",
  });
  const { output } = await modules.write({
    dir: BUNDLE,
    chunkFileNames: ({ moduleIds }) => `${nameOf(moduleIds.at(-1))}.js`,
    minifyInternalExports: false,
    hoistTransitiveImports: false,
  });
  await Promise.all([...REQUIRED, ...IMPORTED].map(bundleLibrary));
  // The build's digest is taken of this folder, and so covers the compiled files outside it too.
  writeFileSync(join(BUNDLE, "compiled.json"), JSON.stringify({ sha256: digest.digest("hex") }));

  for (const { isEntry, facadeModuleId: file, fileName, exports } of output) {
    if (!isEntry) continue;
    const shebang = /^#!.*\n/.exec(readFileSync(file, "utf8"))?.[0] ?? "";
    const target = pathFrom(dirname(file), join(BUNDLE, fileName));
    writeFileSync(file, `${shebang}export { ${exports.join(", ")} } from "${target}";\n`);
  }
}
