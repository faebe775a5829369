// What routes answer, and how it is sent.
import type { ServerResponse } from "node:http";
import { joinJson, stringifyJson } from "../formats/json.js";
import { encodeLabelItems } from "../formats/labels/label-list.js";

type Content = string | Uint8Array | AsyncIterable<Uint8Array>;

export interface Reply {
  /** 200 if left out. */
  readonly status?: number;
  readonly type?: string;
  readonly headers?: Readonly<Record<string, string | number>>;
  readonly content?: Content;
  /** In place of content, a stream that may never end. The signal says that the client has left. */
  readonly live?: (signal: AbortSignal) => AsyncIterable<string>;
}

export const JSON_TYPE = "application/json";

/** A stream that ends within this many bytes is sent whole, and a failure within them still gets its own status. */
const HELD_BYTES = 64 * 1024;

export function text(content: Content): Reply {
  return { type: "text/plain; charset=utf-8", content };
}

export function binary(content: Content, type = "application/octet-stream"): Reply {
  return { type, content };
}

export function json(value: object): Reply {
  return { type: JSON_TYPE, content: stringifyJson(value) };
}

export async function* mapChunks<T, R>(source: AsyncIterable<T>, map: (item: T) => R): AsyncGenerator<R> {
  for await (const item of source) yield map(item);
}

/** One JSON list, sent as its batches come. */
export function jsonList(batches: AsyncIterable<readonly unknown[]>): Reply {
  return { type: JSON_TYPE, content: joinJson(mapChunks(batches, (items) => stringifyJson(items).slice(1, -1))) };
}

export function labelList(batches: AsyncIterable<BigUint64Array>): Reply {
  return { type: JSON_TYPE, content: joinJson(mapChunks(batches, encodeLabelItems)) };
}

/** A stream is read no faster than the client takes it, and no further once the client has left. */
export async function send(response: ServerResponse, reply: Reply): Promise<void> {
  const { status = 200, type, content = "" } = reply;
  const headers = { ...(type && { "Content-Type": type }), ...reply.headers };
  // CORS may already have said that the answer varies.
  if (reply.headers?.Vary && response.hasHeader("Vary"))
    Object.assign(headers, { Vary: `Origin, ${reply.headers.Vary}` });
  const sendWhole = (whole: string | Uint8Array): void => {
    const bodiless = status === 204 || status === 304;
    response.writeHead(status, bodiless ? headers : { "Content-Length": Buffer.byteLength(whole), ...headers });
    response.end(whole);
  };
  if (typeof content === "string" || content instanceof Uint8Array) return sendWhole(content);

  const held: Uint8Array[] = [];
  let heldBytes = 0;
  const release = (): Uint8Array => {
    const parts = held.splice(0);
    heldBytes = 0;
    return parts.length === 1 ? parts[0] : Buffer.concat(parts);
  };
  for await (const chunk of content) {
    if (response.destroyed) return;
    if (chunk.length > 0) held.push(chunk);
    if ((heldBytes += chunk.length) < HELD_BYTES) continue;
    if (!response.headersSent) response.writeHead(status, headers);
    if (response.req.method === "HEAD") break;
    if (!response.write(release())) await drained(response);
  }
  if (response.headersSent) response.end(release());
  else sendWhole(release());
}

export function drained(response: ServerResponse): Promise<void> {
  return new Promise((resolve) => {
    const done = (): void => {
      response.off("drain", done).off("close", done);
      resolve();
    };
    response.on("drain", done).on("close", done);
  });
}
