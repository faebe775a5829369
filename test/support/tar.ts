import { extract } from "tar-stream";
import { joined } from "./streams.js";

/** Each file's name and text. */
export async function untar(bytes: Buffer): Promise<[string, string][]> {
  const files: [string, string][] = [];
  const reader = extract();
  reader.end(bytes);
  for await (const entry of reader)
    files.push([entry.header.name, String(await joined(entry as AsyncIterable<Buffer>))]);
  return files;
}
