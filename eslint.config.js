import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import tseslint from "typescript-eslint";

/** A folder of src/ imports only from those before it, and from the files directly in src/. */
const LAYERS = [
  "formats",
  "voxels",
  "storage",
  "files",
  "versions",
  "datatypes",
  "precomputed",
  "events",
  "http",
  "server",
  "client",
  "demo",
  "transfer",
  "cli",
  "console",
];

/** `depth` is the number of folders between src/ and the files. A subfolder may have the name of a layer. */
function barring(files, depth, folders, message) {
  const regex = `^${"\\.\\./".repeat(depth) || "\\./"}(${folders.join("|")})/`;
  const dynamic = `ImportExpression[source.value=/${regex.replaceAll("/", "\\x2f")}/]`;
  return {
    files: [files],
    rules: {
      "no-restricted-imports": ["error", { patterns: [{ regex, message }] }],
      "no-restricted-syntax": ["error", { selector: dynamic, message }],
    },
  };
}

export default defineConfig(
  { ignores: ["dist", "build", "data"] },
  js.configs.recommended,
  {
    files: ["**/*.{ts,tsx}"],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: {
      parserOptions: {
        project: [
          "tsconfig.json",
          "src/console/tsconfig.json",
          "test/tsconfig.json",
          "bench/tsconfig.json",
          "assembly/tsconfig.json",
        ],
        tsconfigRootDir: import.meta.dirname,
      },
    },
    rules: { eqeqeq: "error", "@typescript-eslint/switch-exhaustiveness-check": "error" },
  },
  {
    files: ["src/**/*.{ts,tsx}", "bench/**/*.ts", "assembly/**/*.ts"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  // AssemblyScript has 64-bit integers.
  { files: ["assembly/**/*.ts"], rules: { "no-loss-of-precision": "off" } },
  {
    ...barring("src/*.ts", 0, LAYERS, "The files directly in src/ import from no folder."),
    // The package's entry, which nothing imports.
    ignores: ["src/index.ts"],
  },
  LAYERS.slice(0, -1).flatMap((layer, index) =>
    [1, 2, 3, 4, 5].map((depth) =>
      barring(
        `src/${layer}/${"*/".repeat(depth - 1)}*.ts`,
        depth,
        LAYERS.slice(index + 1),
        `src/${layer} imports only from the folders before it: see docs/architecture.md.`,
      ),
    ),
  ),
);
