// What the client needs of HTTP. Nothing else in this folder, apart from node-transport.ts, depends on Node.
import { InvalidInputError, KnownError } from "../errors.js";

export interface HttpRequest {
  readonly method: "GET" | "POST" | "DELETE";
  /** Escaped, with its query, and relative to the server's address. */
  readonly path: string;
  /** A GET may have one too. */
  readonly body?: Uint8Array;
  /** In place of `body`, one that is sent as it comes. If it fails, the request is broken off and fails likewise. */
  readonly upload?: AsyncIterable<Uint8Array>;
  /** Sent as a bearer token. */
  readonly token?: string;
  readonly signal?: AbortSignal;
}

export interface HttpAnswer {
  readonly status: number;
  /** Can be read once. It throws if the answer is cut short, and leaving it early ends the request. */
  readonly chunks: AsyncIterable<Uint8Array>;
}

export type Transport = (request: HttpRequest) => Promise<HttpAnswer>;

export function authorizationOf(token: string | undefined): Record<string, string> {
  if (!token) return {};
  // A library's own refusal of a header would quote it.
  if (!/^[!-~]+$/.test(token)) throw new InvalidInputError("a token is one word of ASCII; copy it again, whole");
  return { Authorization: `Bearer ${token}` };
}

/** No connection could be made, so the request had no effect. */
export class NoServerError extends KnownError {}

/** The answer is missing, cut short or not DVID's. A write may or may not have taken effect. */
export class BadAnswerError extends KnownError {}

/** The server answered with a status other than 200. The message is its reason. */
export class RefusedError extends KnownError {
  constructor(
    readonly status: number,
    reason: string,
  ) {
    super(reason);
  }
}
