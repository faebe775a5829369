// Joins the compiled modules into what the package runs: the command, the library, and two kinds of worker thread.
// V8 does not fold a constant or a function that comes from another module, which slows inner loops.
import { readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { isAbsolute } from "node:path";
import { build } from "rolldown";

// Each is built apart, so that a worker shares no chunk with the command. The library's two entries share theirs, so
// that an error is of the same class in both.
const BUNDLES = {
  dvid: { dvid: "dist/cli/main.js", "dvid-library": "dist/index.js", "dvid-client": "dist/client/index.js" },
  worker: { worker: "dist/voxels/worker.js" },
  "transfer-worker": { "transfer-worker": "dist/transfer/engine/worker.js" },
};

// Every thread needs these, and loading their hundred files takes longer than a small job.
// Being joined in, they are devDependencies.
const JOINED_PACKAGES = ["zod", "lossless-json", "lru-cache"];

const written = new Set();
for (const [name, input] of Object.entries(BUNDLES)) {
  const joined = [...Object.values(input), ...JOINED_PACKAGES];
  const { output } = await build({
    input,
    platform: "node",
    checks: { ineffectiveDynamicImport: false },
    external: (id) => !id.startsWith(".") && !isAbsolute(id) && !joined.includes(id),
    optimization: { inlineConst: { mode: "all", pass: 3 } },
    output: { dir: "dist", chunkFileNames: `${name}.[name].js` },
  });
  for (const { fileName } of output) written.add(fileName);
}

// The chunks of an earlier build would otherwise be packed too.
const BUNDLED_FILE = new RegExp(`^(${Object.keys(BUNDLES).join("|")}).*\\.js$`);
for (const file of readdirSync("dist")) if (BUNDLED_FILE.test(file) && !written.has(file)) rmSync(`dist/${file}`);

// piscina loads a thread's file with require(), and Node 20 aborts if a thread is ended while it requires an ES module.
for (const name of ["worker", "transfer-worker"])
  writeFileSync(
    `dist/${name}.cjs`,
    `const loading = import("./${name}.js");\nmodule.exports = async (task) => (await loading).default(task);\n`,
  );

// AssemblyScript compiles parts of its standard library into the kernels.
const notices = [...JOINED_PACKAGES, "assemblyscript"].map((name) => {
  const read = (file) => readFileSync(`node_modules/${name}/${file}`, "utf8").trim();
  const { version, license } = JSON.parse(read("package.json"));
  const files = readdirSync(`node_modules/${name}`).filter((file) => /^(licen[cs]e|notice)/i.test(file));
  return [`## ${name} - ${version} (${license})`, ...files.map(read)].join("\n\n");
});
writeFileSync(
  "dist/licenses.md",
  `# Licenses\n\nThese libraries are bundled here. Those of the console are in console/licenses.md.\n\n${notices.join("\n\n")}\n`,
);
