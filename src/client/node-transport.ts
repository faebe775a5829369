// Node's `fetch` refuses a GET with a body, which several of DVID's routes need, so this uses node:http.
import type { IncomingMessage } from "node:http";
import { Readable } from "node:stream";
import { codeOf, messageOf } from "../errors.js";
import { authorizationOf, BadAnswerError, NoServerError, type Transport } from "./transport.js";

const CONNECT_MS = 10_000;

export interface TransportOptions {
  /** For HTTPS, the certificates to trust in place of Node's, in PEM. */
  readonly ca?: string;
}

/** `address` may have a path, for a server behind a proxy. An answer may take any time, since a copy can take hours. */
export function nodeTransport(address: URL, { ca }: TransportOptions = {}): Transport {
  const prefix = address.pathname.replace(/\/$/, "");
  const shown = address.origin + prefix;
  const reasonOf = (error: unknown): string => codeOf(error) ?? messageOf(error);
  const broken = (cause: unknown): BadAnswerError =>
    new BadAnswerError(`the connection to ${shown} ended before the answer was whole (${reasonOf(cause)})`, { cause });

  async function* chunksOf(response: IncomingMessage): AsyncGenerator<Uint8Array> {
    try {
      yield* response;
    } catch (cause) {
      throw broken(cause);
    }
  }

  return async ({ method, path, body, upload, token, signal }) => {
    const secure = address.protocol === "https:";
    const { request } = secure ? await import("node:https") : await import("node:http");
    const headers = { ...authorizationOf(token), ...(body && { "Content-Length": body.length }) };
    return new Promise((resolve, reject) => {
      let connected = false;
      const outgoing = request(address, { method, path: prefix + path, headers, signal, ca, timeout: CONNECT_MS });
      outgoing
        .on("socket", (socket) => {
          connected = outgoing.reusedSocket;
          if (!connected) socket.once(secure ? "secureConnect" : "connect", () => (connected = true));
        })
        .on("timeout", () => connected || outgoing.destroy(new Error("timed out")))
        .on("response", (response) => resolve({ status: response.statusCode ?? 0, chunks: chunksOf(response) }))
        .on("error", (cause) =>
          reject(
            connected
              ? broken(cause)
              : new NoServerError(`no server answers at ${shown} (${reasonOf(cause)})`, { cause }),
          ),
        );
      if (!upload) return void outgoing.end(body);
      const source = Readable.from(upload, { objectMode: false }).on("error", (error) => {
        reject(error);
        outgoing.destroy();
      });
      // A refusal may come before all is sent.
      outgoing.on("response", (response) => response.on("end", () => outgoing.writableEnded || outgoing.destroy()));
      source.pipe(outgoing.on("close", () => source.destroy()));
    });
  };
}
