// From a path or a URL to the folder that it names.
import { basename, dirname, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import { InvalidInputError, quote } from "../../errors.js";
import type { Folder } from "./folder.js";
import { LocalFolder } from "./local.js";

const SCHEME = /^([a-z][a-z0-9+]*):\/\//i;

/** The path on this machine, or undefined for a remote address. */
export function localPathOf(address: string): string | undefined {
  const scheme = SCHEME.exec(address)?.[1].toLowerCase();
  if (scheme === undefined) return resolve(address);
  // cloud-volume also writes a relative path after `file://`.
  if (scheme === "file") return address.startsWith("file:///") ? fileURLToPath(address) : resolve(address.slice(7));
  return undefined;
}

/** Nothing is read or made yet. */
export function openFolder(address: string): Promise<Folder> {
  const path = localPathOf(address);
  if (path !== undefined) return Promise.resolve(new LocalFolder(path));
  return Promise.reject(new InvalidInputError(`${quote(address)} is not a path`));
}

/** The folder that holds what the address names, and its name there. */
export async function openParent(address: string): Promise<{ folder: Folder; name: string }> {
  const path = localPathOf(address) ?? address;
  return { folder: await openFolder(dirname(path)), name: basename(path) };
}
