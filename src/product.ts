import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

/** A file of the package. This module lies one folder deep, whether in src/, in dist/ or in the bundle. */
export function productFile(path: string): string {
  return fileURLToPath(new URL(`../${path}`, import.meta.url));
}

export const PRODUCT_VERSION = (JSON.parse(readFileSync(productFile("package.json"), "utf8")) as { version: string })
  .version;
