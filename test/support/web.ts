// Web servers on loopback, well and badly behaved.
import { once } from "node:events";
import { existsSync, readFileSync, statSync } from "node:fs";
import { createServer, type IncomingMessage, type RequestListener, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { atEnd } from "./folders.js";
import { relay } from "./relay.js";

/** Few and short, so that a lasting fault shows at once. */
export const HASTY = { pausesMs: [1, 1, 1] };

export async function webServer(handle: RequestListener): Promise<string> {
  const server = createServer(handle);
  await once(server.listen(0, "127.0.0.1"), "listening");
  atEnd(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

export interface Manners {
  ignoresRanges?: boolean;
  /** Whatever the client accepts. Ranges are then of the gzipped bytes. */
  gzips?: boolean;
  longestRange?: number;
}

export function filesIn(
  root: string,
  { ignoresRanges, gzips, longestRange = Infinity }: Manners = {},
): RequestListener {
  return ({ url, headers }, response) => {
    const { pathname } = new URL(url!, "http://127.0.0.1");
    const path = join(root, decodeURIComponent(pathname));
    const found = existsSync(path) ? statSync(path) : undefined;
    if (!found?.isFile()) return response.writeHead(found ? 301 : 404, { location: `${pathname}/` }).end();
    const bytes = gzips ? gzipSync(readFileSync(path)) : readFileSync(path);
    response.setHeader("ETag", `"${found.mtimeMs}"`);
    if (gzips) response.setHeader("Content-Encoding", "gzip");
    const [first, last] =
      /(\d+)-(\d+)/
        .exec(headers.range ?? "")
        ?.slice(1)
        .map(Number) ?? [];
    if (first === undefined || ignoresRanges) return response.end(bytes);
    if (first >= bytes.length && !gzips) return response.writeHead(416).end();
    const part = bytes.subarray(first, Math.min(last + 1, first + longestRange));
    const range = `bytes ${first}-${first + part.length - 1}/${bytes.length}`;
    return response.writeHead(206, { "Content-Range": range }).end(part);
  };
}

/** `drop` and a status keep the request from the server. `lose` and `cut` spoil its answer, before or within the body. */
export type Fault = "drop" | "lose" | "cut" | number | ((response: ServerResponse) => void) | undefined;

export function faultyProxy(target: string, faultFor: (incoming: IncomingMessage) => Fault): Promise<string> {
  return webServer((incoming, response) => {
    const fault = faultFor(incoming);
    if (fault === "drop") return response.destroy();
    if (typeof fault === "number") return incoming.resume().on("end", () => response.writeHead(fault).end());
    if (typeof fault === "function") return incoming.resume().on("end", () => fault(response));
    const outgoing = relay(incoming, response, target).on("error", () => response.destroy());
    incoming.on("error", () => outgoing.destroy());
    return outgoing.on("response", (answer) => {
      if (!fault) return answer.pipe(response.writeHead(answer.statusCode!, answer.headers));
      return void answer.toArray().then((chunks: Buffer[]) => {
        const body = Buffer.concat(chunks);
        if (fault === "lose" || body.length < 2) return response.destroy();
        return response
          .writeHead(answer.statusCode!, answer.headers)
          .write(body.subarray(0, body.length >> 1), () => response.destroy());
      });
    });
  });
}

/** Each kind of fault in turn, for the first try of every so many different requests. */
export function flaky(every: number): ((incoming: IncomingMessage) => Fault) & { faults: number } {
  const seen = new Set<string>();
  const faultFor = ({ method, url, headers }: IncomingMessage): Fault => {
    const key = `${method} ${url} ${headers.range} ${headers["content-length"]}`;
    if (seen.has(key) || seen.add(key).size % every !== 0) return undefined;
    return (["lose", "cut", 503, "drop"] as const)[faultFor.faults++ % 4];
  };
  faultFor.faults = 0;
  return faultFor;
}
