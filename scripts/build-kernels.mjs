// Compiles assembly/ to dist/kernels.wasm, unless that is up to date.
import { existsSync, readdirSync, statSync } from "node:fs";
import process from "node:process";

const OUTPUT = "dist/kernels.wasm";
const FLAGS = ["--enable", "simd", "--runtime", "stub", "--optimizeLevel", "3", "--noAssert", "--use", "abort="];

const inputs = [
  ...readdirSync("assembly", { recursive: true }).map((name) => `assembly/${name}`),
  "package-lock.json",
  "scripts/build-kernels.mjs",
];
if (!existsSync(OUTPUT) || inputs.some((input) => statSync(input).mtimeMs > statSync(OUTPUT).mtimeMs)) {
  const { main } = await import("assemblyscript/asc");
  const { error } = await main(["assembly/index.ts", "--outFile", OUTPUT, ...FLAGS], { stderr: process.stderr });
  if (error) process.exit(1);
}
