// Bundles the long runner, which is TypeScript, and runs it. See docs/fuzzing.md.
import { isAbsolute } from "node:path";
import { fileURLToPath, URL } from "node:url";
import { build } from "rolldown";

const pathOf = (relative) => fileURLToPath(new URL(relative, import.meta.url));

for (const name of ["runner", "child"])
  await build({
    input: pathOf(`${name}.ts`),
    platform: "node",
    checks: { ineffectiveDynamicImport: false },
    external: (id) => !id.startsWith(".") && !isAbsolute(id),
    output: { file: pathOf(`../../build/fuzz-${name}.js`), codeSplitting: false, sourcemap: true },
  });
await import(pathOf("../../build/fuzz-runner.js"));
