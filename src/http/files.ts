// A folder's files, served as Neuroglancer, tensorstore and cloud-volume need them. See docs/remote-files.md.
import { createHash } from "node:crypto";
import { realpath } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { join, sep } from "node:path";
import { unescape } from "node:querystring";
import { pipeline } from "node:stream/promises";
import { codeOf, InvalidInputError, messageOf } from "../errors.js";
import { readRequired, type FileStatus, type Folder } from "../files/folders/folder.js";
import { localPathOf } from "../files/folders/open.js";
import { decodeContent } from "../formats/content-encoding.js";
import { acceptsEncoding, EXPOSED_HEADERS, rangeIn } from "./negotiation.js";

const PIECE_BYTES = 2 ** 20;
/** On a disk, cloud-volume shows a file's Content-Encoding by an ending. */
const ENCODINGS = { "": "", ".gz": "gzip", ".br": "br", ".zstd": "zstd" };
const COMMON_HEADERS = {
  "Access-Control-Allow-Origin": "*",
  "Access-Control-Expose-Headers": EXPOSED_HEADERS,
  // A volume may be written again under the same names, so a browser has to ask.
  "Cache-Control": "no-cache",
  "X-Content-Type-Options": "nosniff",
};
const METHODS = "GET, HEAD, OPTIONS";

interface ServedFile extends FileStatus {
  readonly name: string;
  readonly encoding: string;
}

/** `warn` is told of a file that is there and cannot be read. */
export function folderHandler(
  folder: Folder,
  warn: (message: string) => void,
): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  return (request, response) =>
    answer(folder, request, response).catch((error: unknown) => {
      if (codeOf(error) !== "ERR_STREAM_PREMATURE_CLOSE") warn(messageOf(error));
      if (response.headersSent) response.destroy();
      else response.writeHead(500, COMMON_HEADERS).end();
    });
}

async function answer(folder: Folder, request: IncomingMessage, response: ServerResponse): Promise<void> {
  const { method, url = "", headers } = request;
  const reply = (status: number, own = {}): ServerResponse => response.writeHead(status, { ...COMMON_HEADERS, ...own });
  const refuse = (status: number, own = {}): void => void reply(status, { "Content-Length": 0, ...own }).end();
  if (method === "OPTIONS")
    return void reply(204, {
      "Access-Control-Allow-Methods": METHODS,
      "Access-Control-Allow-Headers": headers["access-control-request-headers"] ?? "*",
      "Access-Control-Allow-Private-Network": "true",
      "Access-Control-Max-Age": 86_400,
    }).end();
  if (method !== "GET" && method !== "HEAD") return refuse(405, { Allow: METHODS });
  const file = await fileAt(folder, unescape(url.split("?")[0]).replace(/^\/+/, ""));
  if (!file) return refuse(404);

  const { size, encoding } = file;
  const mustDecode = encoding !== "" && !acceptsEncoding(headers["accept-encoding"] ?? "", encoding);
  const tag = `"${createHash("sha1").update(`${file.name} ${file.stamp} ${mustDecode}`).digest("hex").slice(0, 20)}"`;
  const known = { ETag: tag, ...(encoding ? { Vary: "Accept-Encoding" } : { "Accept-Ranges": "bytes" }) };
  if (headers["if-none-match"]?.includes(tag)) return void reply(304, known).end();
  const range = encoding || (headers["if-range"] ?? tag) !== tag ? undefined : rangeIn(headers.range, size);
  const [first, end] = range ?? [0, size];
  if (range && first >= end) return refuse(416, { "Content-Range": `bytes */${size}` });

  const content = piecesOf(folder, file, first, end);
  reply(range ? 206 : 200, {
    ...known,
    "Content-Type": /(^|\/)(info|provenance)$|\.json$/.test(file.name)
      ? "application/json"
      : "application/octet-stream",
    ...(range && { "Content-Range": `bytes ${first}-${end - 1}/${size}` }),
    ...(!mustDecode && { "Content-Length": end - first, ...(encoding && { "Content-Encoding": encoding }) }),
  });
  await pipeline(method === "HEAD" ? [] : decodeContent(mustDecode ? encoding : "", content), response);
}

async function fileAt(folder: Folder, path: string): Promise<ServedFile | undefined> {
  if (path === "" || /(^|\/)\.\.(\/|$)|[\0\\]/.test(path)) return undefined;
  for (const [ending, encoding] of Object.entries(ENCODINGS)) {
    const name = path + ending;
    const status = (await mayLieIn(folder, name)) && (await folder.status(name));
    if (status) return { ...status, name, encoding };
  }
  return undefined;
}

/** A link must not lead out of the folder. */
async function mayLieIn(folder: Folder, name: string): Promise<boolean> {
  const root = localPathOf(folder.address);
  if (root === undefined) return true;
  const paths = await Promise.all([realpath(root), realpath(join(root, name))]).catch(() => undefined);
  return paths?.[1].startsWith(join(paths[0], sep)) ?? false;
}

async function* piecesOf(folder: Folder, file: ServedFile, first: number, end: number): AsyncGenerator<Uint8Array> {
  for (let offset = first; offset < end; offset += PIECE_BYTES) {
    const piece = await readRequired(folder, file.name, { offset, length: Math.min(PIECE_BYTES, end - offset) });
    // Pieces of two files must not pass for one.
    if (offset > first && offset + PIECE_BYTES >= end && (await folder.status(file.name))?.stamp !== file.stamp)
      throw new InvalidInputError(`${JSON.stringify(folder.addressOf(file.name))} changed while it was being sent`);
    yield piece;
  }
}
