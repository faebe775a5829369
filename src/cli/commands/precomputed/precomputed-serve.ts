import { InvalidInputError } from "../../../errors.js";
import type { Folder } from "../../../files/folders/folder.js";
import { formatAddress, isLoopback, parseAddress } from "../../../server/address.js";
import type { Command, Invocation } from "../../command.js";
import { refuseFlag } from "../jobs.js";
import { exitingOnSignals } from "../shared.js";
import { folderAt } from "../volumes.js";

const DEFAULT_ADDRESS = "127.0.0.1:9000";

/** As Neuroglancer names it. Undefined for a folder that has other things in it, such as several volumes. */
async function formatIn(folder: Folder): Promise<string | undefined> {
  if (await folder.status("info")) return "precomputed";
  for (const name of ["zarr.json", ".zarray", ".zattrs"]) if (await folder.status(name)) return "zarr";
  for await (const entry of folder.list("")) if (entry.name) return undefined;
  throw new InvalidInputError(`${JSON.stringify(folder.address)} is not a folder with anything in it`);
}

async function run({ operands: [path], flags, terminal }: Invocation): Promise<undefined> {
  const typed = flags.listen ?? DEFAULT_ADDRESS;
  const address =
    parseAddress(/^\d+$/.test(typed) ? `127.0.0.1:${typed}` : typed) ??
    refuseFlag(flags, "listen", "HOST:PORT, or a port");
  const folder = await folderAt(path);
  const format = await formatIn(folder);
  const [{ listen }, { folderHandler }] = [
    await import("../../../server/listener.js"),
    await import("../../../http/files.js"),
  ];
  const handler = folderHandler(folder, (message) => terminal.warn(message));
  const { port } = await listen(address, handler, "give another address with --listen");
  const url = `http://${formatAddress({ host: /^(|0\.0\.0\.0|::)$/.test(address.host) ? "localhost" : address.host, port })}`;
  const source = format ? `${format}://${url}` : `precomputed://${url}/SUBFOLDER`;
  if (!isLoopback(address)) terminal.warn("anyone who can reach this machine can read the folder");
  terminal.print(
    flags.json
      ? JSON.stringify({ url, source })
      : `Serving ${folder.address} at ${url}\nIn Neuroglancer, the source is ${source}`,
  );
  return exitingOnSignals(() => new Promise<never>(() => undefined));
}

export const serveFilesCommand: Command = {
  name: "serve",
  summary: "Serves a folder to Neuroglancer and other readers, with ranges and CORS.",
  details: "It runs until it is interrupted, and changes nothing.",
  operands: { "<PATH>": "A volume, or a folder of them. It may be an s3:// URL." },
  flags: ["listen"],
  example: "dvid precomputed serve labels --listen 127.0.0.1:9000",
  run,
};
