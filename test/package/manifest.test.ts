// What package.json and its lock file say, against what the build loads.
import { readFileSync, writeFileSync } from "node:fs";
import { isBuiltin } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { globSync } from "tinyglobby";
import ts from "typescript";
import { expect, it } from "vitest";
import { configFile, launch } from "../support/command.js";
import { freshFolder } from "../support/folders.js";

const manifest = JSON.parse(readFileSync("package.json", "utf8")) as {
  files: string[];
  dependencies: Record<string, string>;
  devDependencies: Record<string, string>;
};

function packagesAmong(specifiers: string[]) {
  const named = specifiers.filter((specifier) => !/^(\.|\/|file:)/.test(specifier) && !isBuiltin(specifier));
  return [...new Set(named.map((specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)![0]))].sort();
}

function packagesImportedBy(files: string[]) {
  return packagesAmong(
    files.flatMap((file) => {
      const text = readFileSync(file, "utf8");
      const resolved = [...text.matchAll(/createRequire\(.*\)\.resolve\("(.+?)"\)/g)].map(([, name]) => name);
      return [...ts.preProcessFile(text, true, true).importedFiles.map(({ fileName }) => fileName), ...resolved];
    }),
  );
}

/** Runs the command, and gives the packages that its main thread imported. */
async function packagesLoadedBy(words: string[], whenItAnswers?: "stop") {
  const folder = freshFolder();
  const [hooks, register, list] = ["hooks.mjs", "register.mjs", "list"].map((name) => join(folder, name));
  writeFileSync(
    hooks,
    `import { appendFileSync } from "node:fs";
     export function resolve(specifier, context, next) {
       appendFileSync(${JSON.stringify(list)}, specifier + "\\n");
       return next(specifier, context);
     }`,
  );
  writeFileSync(register, `(await import("node:module")).register(${JSON.stringify(pathToFileURL(hooks))});`);
  const { child, ended } = launch(words, { env: { NODE_OPTIONS: `--import=${pathToFileURL(register).href}` } });
  if (whenItAnswers) child.stdout.once("data", () => child.kill());
  const { code, stderr } = await ended;
  expect(code, stderr).toBe(0);
  return packagesAmong(readFileSync(list, "utf8").trim().split("\n"));
}

it("has no download address in its lock file, which agrees with package.json", () => {
  const { packages } = JSON.parse(readFileSync("package-lock.json", "utf8")) as { packages: Record<string, object> };
  expect(Object.keys(packages).filter((name) => "resolved" in packages[name])).toEqual([]);
  const { dependencies, devDependencies } = manifest;
  expect(packages[""]).toEqual(expect.objectContaining({ dependencies, devDependencies }));
});

it("depends on exactly the packages that its packed files load", () => {
  const packed = globSync(manifest.files).filter((file) => /js$/.test(file) && !file.startsWith("dist/console/"));
  expect(packagesImportedBy(packed)).toEqual(Object.keys(manifest.dependencies).sort());
});

it("uses each of its tools", () => {
  const imported = packagesImportedBy(globSync(["{src,test,bench,scripts}/**/*.{ts,tsx,mjs}", "*.{ts,js}"]));
  const unimported = Object.keys(manifest.devDependencies).filter(
    (name) => ![name, name.replace("@types/", "")].some((used) => imported.includes(used)),
  );
  // Node's own types, the Buffer that Vite gives the console, and a command.
  expect(unimported).toEqual(["@types/node", "buffer", "prettier"]);
});

it.each(["--help", "--version", "import --help", "node --help"])("loads nothing heavy for dvid %s", async (line) => {
  expect(await packagesLoadedBy(line.split(" "))).toEqual(["commander", "fastest-levenshtein"]);
});

it("starts a server without the packages of features that it has not used", async () => {
  const loaded = await packagesLoadedBy(["serve", configFile(), "--json"], "stop");
  expect(loaded).toContain("koa");
  const heavy = ["@uwdata/flechette", "ajv", "draco3d", "h5wasm", "hyparquet", "jose", "kafkajs", "pg", "sharp"];
  expect(loaded.filter((name) => heavy.includes(name))).toEqual([]);
});
