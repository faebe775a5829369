import { spawnSync } from "node:child_process";
import process from "node:process";

/** Runs npm on this checkout, and ends the process if that fails. Standard output is left to the caller. */
export function npm(words) {
  // A script inherits the flags of the npm that called it, such as those of `npm install --global` or `npm pack --dry-run`.
  const here = "--global=false --location=project --dry-run=false --prefix=.";
  const { status } = spawnSync(`npm ${words} ${here}`, { shell: true, stdio: ["inherit", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

export function installDependencies() {
  // Every native dependency ships its binaries, so none needs its install script. Nor may our own `prepare` run again.
  npm("ci --include=dev --ignore-scripts --no-audit --no-fund");
}
