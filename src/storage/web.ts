// Requests to web servers and object stores. `fetch` would decode a range of an encoded file, and has no limit on silence.
import type { IncomingHttpHeaders, IncomingMessage } from "node:http";
import { codeOf, InvalidInputError, messageOf, UnavailableError } from "../errors.js";
import { PRODUCT_VERSION } from "../product.js";

export type WebHeaders = Readonly<Record<string, string>>;

export interface WebRequest {
  readonly method: "GET" | "PUT" | "POST" | "DELETE";
  readonly url: URL;
  readonly headers: WebHeaders;
  readonly body?: Uint8Array;
}

export interface WebAnswer {
  readonly status: number;
  /** Such as `503 Service Unavailable`. */
  readonly statusLine: string;
  readonly headers: IncomingHttpHeaders;
  /** With their Content-Encoding still on them. They can be read once. */
  readonly chunks: AsyncIterable<Buffer>;
}

export interface Patience {
  /** How long a server may be silent. */
  readonly silenceMs?: number;
  /** As `retrying` takes them. */
  readonly pausesMs?: readonly number[];
}

const SILENCE_MS = 60_000;
/** Reading this much that nobody wants is cheaper than a new connection. */
const DRAINED_BYTES = 2 ** 16;
/** A name that does not exist, or a certificate that is not trusted, stays so. */
const LASTING = /^(ENOTFOUND|EPROTO|ERR_INVALID_.*|ERR_TLS_.*|.*CERT.*|UNABLE_TO_.*)$/;

export function statusMayPass(status: number): boolean {
  return [408, 429, 500, 502, 503, 504].includes(status);
}

/** One attempt, whose answer is good until `use` ends. A fault that may pass, also within the body, is an UnavailableError. */
export async function exchange<T>(
  { method, url, headers, body }: WebRequest,
  { silenceMs = SILENCE_MS }: Patience,
  use: (answer: WebAnswer) => Promise<T>,
): Promise<T> {
  const { request } = url.protocol === "https:" ? await import("node:https") : await import("node:http");
  let silence: Error | undefined;
  const failure = (what: string, cause: unknown): Error => {
    const reason = silence?.message ?? codeOf(cause) ?? messageOf(cause);
    return new (LASTING.test(reason) ? InvalidInputError : UnavailableError)(`${what} (${reason})`, { cause });
  };
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const own = { "user-agent": `labelvault/${PRODUCT_VERSION}`, ...(body && { "content-length": body.length }) };
    const outgoing = request(url, { method, headers: { ...own, ...headers }, timeout: silenceMs });
    outgoing.on("timeout", () => outgoing.destroy((silence = new Error(`silent for ${silenceMs / 1000} s`))));
    outgoing.on("response", resolve).on("error", reject).end(body);
  }).catch((cause: unknown) => {
    throw failure(`no answer from ${url.host}`, cause);
  });

  async function* chunks(): AsyncGenerator<Buffer> {
    try {
      yield* response.iterator({ destroyOnReturn: false });
    } catch (cause) {
      throw failure(`the answer from ${url.host} was cut off`, cause);
    }
  }
  const { statusCode: status = 0, statusMessage = "" } = response;
  try {
    return await use({
      status,
      statusLine: `${status} ${statusMessage}`.trim(),
      headers: response.headers,
      chunks: chunks(),
    });
  } finally {
    if (response.complete || Number(response.headers["content-length"]) <= DRAINED_BYTES) response.resume();
    else response.destroy();
  }
}
