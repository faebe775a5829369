// Joins the compiled modules into the command, dist/dvid.js, and its two kinds of worker thread.
// V8 does not fold a constant or a function that comes from another module, which slows inner loops.
import { writeFileSync } from "node:fs";
import { isAbsolute } from "node:path";
import { build } from "rolldown";

const ENTRIES = {
  dvid: "dist/cli/main.js",
  worker: "dist/voxels/worker.js",
  "transfer-worker": "dist/transfer/engine/worker.js",
};

// Every thread needs these, and loading their hundred files takes longer than a small job.
const JOINED_PACKAGES = ["zod", "lossless-json", "lru-cache"];

// Built apart, so that a worker shares no chunk with the command.
for (const [name, input] of Object.entries(ENTRIES))
  await build({
    input: { [name]: input },
    platform: "node",
    checks: { ineffectiveDynamicImport: false },
    external: (id) => !id.startsWith(".") && !isAbsolute(id) && id !== input && !JOINED_PACKAGES.includes(id),
    optimization: { inlineConst: { mode: "all", pass: 3 } },
    output: { dir: "dist", chunkFileNames: `${name}.[name].js` },
  });

// piscina loads a thread's file with require(), and Node 20 aborts if a thread is ended while it requires an ES module.
for (const name of ["worker", "transfer-worker"])
  writeFileSync(
    `dist/${name}.cjs`,
    `const loading = import("./${name}.js");\nmodule.exports = async (task) => (await loading).default(task);\n`,
  );
