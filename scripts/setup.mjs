// Installs the dependencies if they are missing or outdated, and builds. It needs nothing but Node and npm.
import { spawnSync } from "node:child_process";
import { createHash } from "node:crypto";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import process from "node:process";

const STAMP = "node_modules/.installed";

function run(command) {
  const { status } = spawnSync(command, { shell: true, stdio: "inherit" });
  if (status !== 0) process.exit(status ?? 1);
}

const wanted = createHash("sha256").update(readFileSync("package-lock.json")).digest("hex");
if (!existsSync(STAMP) || readFileSync(STAMP, "utf8") !== wanted) {
  // Every native dependency ships its binaries, so none needs its install script.
  run("npm ci --include=dev --ignore-scripts --no-audit --no-fund");
  writeFileSync(STAMP, wanted);
}
run("npm run --silent build");
