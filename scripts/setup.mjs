// Installs the dependencies if they are missing or outdated, and builds. It needs nothing but Node and npm.
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { installDependencies, npm } from "./npm.mjs";

const STAMP = "node_modules/.installed";

const wanted = createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");
if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== wanted) {
  installDependencies();
  writeFileSync(STAMP, wanted);
}
npm("run --silent build");
