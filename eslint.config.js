import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import tseslint from "typescript-eslint";
import noImportCircles from "./scripts/no-import-circles.js";

/** A task has a config, whose fields hold tasks, so these two classes' types need each other. */
const recursiveTypes = ["packages/core/src/task.ts", "packages/core/src/config/config.ts"];

const science = ["injection", "donuts", "flux-calibration", "galaxies"];

/** What each package imports directly. It may also import whatever those may. */
const directImports = {
  core: [],
  expressions: ["core"],
  database: ["core"],
  butler: ["database", "expressions"],
  pipeline: ["butler"],
  executor: ["pipeline"],
  kernels: ["core"],
  numerics: ["kernels"],
  image: ["numerics"],
  io: ["image"],
  datasets: ["butler", "io"],
  report: ["datasets", "executor"],
  astrometry: ["image"],
  reduction: ["report"],
  photometry: ["report", "astrometry"],
  ...Object.fromEntries(science.map((name) => [name, ["photometry"]])),
  wavefront: ["donuts"],
  "light-curves": ["photometry", "reduction"],
  app: [...science, "wavefront", "light-curves"],
  cli: ["app"],
};

const reachableFrom = (name) => directImports[name].flatMap((next) => [next, ...reachableFrom(next)]);

function importRules(name) {
  const allowed = [...new Set(reachableFrom(name))];
  const packageNames = Object.keys(directImports).join("|");
  const restrictions = [
    [
      `^#(?!(${allowed.join("|")})$)`,
      `${name} may import only: ${allowed.join(", ") || "no other package"}.`,
    ],
    [`^(\\.\\.\\x2F)+(${packageNames})\\x2Fsrc`, "Import another package through its index, as #name."],
    ["^skytask($|\\x2F)", "Inside skytask, import a package as #name."],
  ];
  const importers =
    ":matches(ImportDeclaration, ImportExpression, ExportNamedDeclaration, ExportAllDeclaration)";
  return {
    files: [`packages/${name}/**/*.ts`],
    rules: {
      "no-restricted-syntax": [
        "error",
        ...restrictions.map(([pattern, message]) => ({
          selector: `${importers}[source.value=/${pattern}/]`,
          message,
        })),
        { selector: "ThrowStatement > NewExpression[callee.name='Error']", message: "Throw a SkytaskError." },
      ],
    },
  };
}

export default defineConfig(
  { ignores: ["dist", "site", "api", "skytask-out", "packages/kernels/build", "test/**/fixtures"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["**/*.ts"],
    extends: [tseslint.configs.strictTypeChecked],
    languageOptions: { parserOptions: { project: "./tsconfig.json", tsconfigRootDir: import.meta.dirname } },
    rules: {
      eqeqeq: ["error", "smart"],
      // Indexing a typed array in a bounded loop needs `!` under noUncheckedIndexedAccess.
      "@typescript-eslint/no-non-null-assertion": "off",
      "@typescript-eslint/no-confusing-void-expression": [
        "error",
        { ignoreArrowShorthand: true, ignoreVoidReturningFunctions: true },
      ],
      // Configs and task classes are made by factories, whose results this rule cannot follow.
      "@typescript-eslint/no-unsafe-class-instance-assignment": "off",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_", ignoreRestSiblings: true }],
      "@typescript-eslint/restrict-template-expressions": [
        "error",
        { allowNumber: true, allowBoolean: true },
      ],
    },
  },
  {
    files: ["packages/**/*.ts"],
    plugins: { skytask: { rules: { "no-import-circles": noImportCircles } } },
    rules: {
      "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }],
      "skytask/no-import-circles": ["error", recursiveTypes],
    },
  },
  Object.keys(directImports).map(importRules),
  {
    files: ["packages/kernels/assembly/**/*.ts"],
    languageOptions: { parserOptions: { project: "./packages/kernels/assembly/tsconfig.json" } },
    // To TypeScript all of AssemblyScript's number types are one, so the casts between them look idle.
    rules: { "@typescript-eslint/no-unnecessary-type-assertion": "off" },
  },
  {
    // Tests carry no annotations, and chai asserts with bare property reads.
    files: ["test/**/*.ts"],
    rules: Object.fromEntries(
      [
        "no-unsafe-argument",
        "no-unsafe-assignment",
        "no-unsafe-call",
        "no-unsafe-member-access",
        "no-unsafe-return",
        "no-unused-expressions",
        "restrict-plus-operands",
        "restrict-template-expressions",
        "unbound-method",
      ].map((rule) => [`@typescript-eslint/${rule}`, "off"]),
    ),
  },
);
