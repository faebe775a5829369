import { InvalidInputError, quote } from "../errors.js";
import { parseJson, stringifyJson } from "../formats/json.js";
import { BadAnswerError, RefusedError, type HttpRequest, type Transport } from "./transport.js";

export interface Identity {
  /** For a server that has [auth]. It goes with every request, and its user is logged in place of `user`. */
  readonly token?: string;
  /** Goes to administrative routes alone: elsewhere it would let a write into a committed version. */
  readonly adminToken?: string;
  /** Logged with every change. */
  readonly user?: string;
  readonly app?: string;
}

export type Query = Readonly<Record<string, string | number | bigint | boolean | undefined>>;

export interface RequestOptions {
  readonly query?: Query;
  /** Bytes go as they are, and anything else as JSON. */
  readonly body?: object;
  readonly upload?: HttpRequest["upload"];
  readonly admin?: boolean;
  readonly signal?: AbortSignal;
}

type Method = HttpRequest["method"];
/** The parts of a path after `/api`, not escaped. */
type Path = readonly (string | bigint)[];

const MAX_REASON_LENGTH = 4000;

/** Requests to one server. In JSON, an integer beyond 2^53 is a bigint both ways. */
export class Connection {
  constructor(
    private readonly transport: Transport,
    private readonly identity: Identity = {},
  ) {}

  async *stream(method: Method, path: Path, options: RequestOptions = {}): AsyncGenerator<Uint8Array> {
    const { body, upload, signal } = options;
    const { status, chunks } = await this.transport({
      method,
      path: `/api/${path.map(escapePart).join("/")}${this.queryString(method, options)}`,
      body: !body || body instanceof Uint8Array ? body : new TextEncoder().encode(stringifyJson(body)),
      upload,
      token: this.identity.token,
      signal,
    });
    if (status !== 200) throw new RefusedError(status, reasonIn(status, await collect(chunks, MAX_REASON_LENGTH)));
    yield* chunks;
  }

  bytes(method: Method, path: Path, options?: RequestOptions): Promise<Uint8Array> {
    return collect(this.stream(method, path, options));
  }

  async text(method: Method, path: Path, options?: RequestOptions): Promise<string> {
    return new TextDecoder().decode(await this.bytes(method, path, options));
  }

  async json<T>(method: Method, path: Path, options?: RequestOptions): Promise<T> {
    const text = await this.text(method, path, options);
    try {
      return parseJson(text) as T;
    } catch (cause) {
      throw new BadAnswerError(`this is not a DVID server: it answered ${quote(text)} where JSON was due`, { cause });
    }
  }

  /** For a route whose answer says nothing. */
  async send(method: Method, path: Path, options?: RequestOptions): Promise<void> {
    await this.bytes(method, path, options);
  }

  private queryString(method: Method, { query, admin }: RequestOptions): string {
    const { adminToken, user, app } = this.identity;
    const all: Query = {
      ...query,
      ...(method !== "GET" && { u: user, app }),
      ...(admin && { admintoken: adminToken }),
    };
    const given = Object.entries(all).filter(([, value]) => value !== undefined);
    return given.length > 0
      ? `?${new URLSearchParams(given.map(([name, value]): [string, string] => [name, String(value)])).toString()}`
      : "";
  }
}

function escapePart(part: string | bigint): string {
  const text = String(part);
  // Browsers and proxies resolve these however they are escaped, and the request would reach another route.
  if (/^\.{0,2}$/.test(text)) throw new InvalidInputError(`a name cannot be ${text ? quote(text) : "empty"}`);
  return encodeURIComponent(text);
}

/** Stops after the chunk that reaches `limit`. */
async function collect(chunks: AsyncIterable<Uint8Array>, limit = Infinity): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of chunks) {
    parts.push(chunk);
    if ((length += chunk.length) >= limit) break;
  }
  const bytes = new Uint8Array(length);
  parts.reduce((at, part) => (bytes.set(part, at), at + part.length), 0);
  return bytes;
}

function reasonIn(status: number, body: Uint8Array): string {
  const text = new TextDecoder().decode(body.subarray(0, MAX_REASON_LENGTH)).trim();
  // A proxy's error page says no more than its status.
  return text === "" || text.startsWith("<") ? `the server answered with status ${status}` : text;
}
