// From a path or a URL to the folder that it names.
import { basename, dirname, resolve } from "node:path";
import { unescape } from "node:querystring";
import { fileURLToPath } from "node:url";
import { InvalidInputError, quote } from "../../errors.js";
import { escapedPath, type Folder } from "./folder.js";
import { LocalFolder } from "./local.js";
import { keepSecretsOf } from "./secrets.js";

const SCHEME = /^([a-z][a-z0-9+]*):\/\//i;
/** Neuroglancer and cloud-volume name the format before an address, or after it. */
const FORMAT = /^(precomputed|zarr[23]?):\/\/|\|(neuroglancer-precomputed|zarr[23]?):$/gi;
const WEB = /^https?:\/\//i;

/** What a user typed, as messages and records may show it. It opens the same files in this process. */
export function plainAddressOf(typed: string): string {
  const address = typed
    .replace(FORMAT, "")
    .replace(/^gs:\/\/(.*)/is, (_, path: string) => `https://storage.googleapis.com/${escapedPath(path)}`);
  return WEB.test(address) ? keepSecretsOf(address) : address;
}

/** The path on this machine, or undefined for a remote address. */
export function localPathOf(typed: string): string | undefined {
  const address = plainAddressOf(typed);
  const scheme = SCHEME.exec(address)?.[1].toLowerCase();
  if (scheme === undefined) return resolve(address);
  // cloud-volume also writes a relative path after `file://`.
  if (scheme === "file") return address.startsWith("file:///") ? fileURLToPath(address) : resolve(address.slice(7));
  return undefined;
}

/** Nothing is read or made yet. */
export async function openFolder(typed: string): Promise<Folder> {
  const [path, address] = [localPathOf(typed), plainAddressOf(typed)];
  if (path !== undefined) return new LocalFolder(path);
  if (WEB.test(address)) return new (await import("./web.js")).WebFolder(address);
  if (/^s3:/i.test(address)) return (await import("./s3.js")).S3Folder.open(address, process.env);
  throw new InvalidInputError(
    `an address is a path, or begins with http://, https://, s3:// or gs://, not with ${quote(address.split("//")[0] + "//")}`,
  );
}

/** The folder that holds what the address names, and its name there. The top of a server or a bucket has the name "". */
export async function openParent(typed: string): Promise<{ folder: Folder; name: string }> {
  const path = localPathOf(typed);
  if (path !== undefined) return { folder: new LocalFolder(dirname(path)), name: basename(path) };
  const address = plainAddressOf(typed).replace(/\/+$/, "");
  const [, parent = address, name = ""] = /^(.*?:\/\/.+)\/(.*)$/s.exec(address) ?? [];
  return { folder: await openFolder(parent), name: WEB.test(address) ? unescape(name) : name };
}
