// Requests to either server. Each is safe to repeat, and is repeated while its failure may pass.
import type { Connection, Query } from "../../client/connection.js";
import { RefusedError } from "../../client/transport.js";
import { InvalidInputError, KnownError, messageOf } from "../../errors.js";
import { concatBytes } from "../../formats/bytes.js";
import { decodeText, parseJson } from "../../formats/json.js";
import { retrying } from "../../retry.js";
import { mayPass } from "../engine/server-source.js";

type Path = readonly (string | bigint)[];

export interface Read {
  readonly query?: Query;
  readonly body?: object;
  /** An answer of more bytes is dropped, with an `OversizeError`. */
  readonly limit?: number;
}

/** A server will not give or take something. The import goes on without it, and reports it. */
export class SkippedError extends KnownError {
  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

export function unlessRefused<T>(request: Promise<T>): Promise<T | undefined> {
  return request.catch((error: unknown) => {
    if (!(error instanceof SkippedError)) throw error;
    return undefined;
  });
}

export class OversizeError extends KnownError {}

const ABOUT_THE_REQUEST = [400, 404, 413, 500];

export class Server {
  constructor(
    private readonly connection: Connection,
    readonly role: "source" | "target",
  ) {}

  /** `use` is called again, with a new answer, after a failure that may pass. */
  read<T>(path: Path, { query, body }: Read, use: (chunks: AsyncIterable<Uint8Array>) => Promise<T>): Promise<T> {
    const admin = path[0] === "import";
    return this.request(() => use(this.connection.stream("GET", path, { query, body, admin })));
  }

  bytes(path: Path, options: Read = {}): Promise<Buffer> {
    return this.read(path, options, async (chunks) => {
      const parts: Uint8Array[] = [];
      let length = 0;
      for await (const chunk of chunks) {
        if ((length += chunk.length) > (options.limit ?? Infinity)) throw new OversizeError(`over ${length} bytes`);
        parts.push(chunk);
      }
      return concatBytes(parts);
    });
  }

  async json<T>(path: Path, options?: Read): Promise<T> {
    const bytes = await this.bytes(path, options);
    return this.decoding(() => parseJson(decodeText(bytes)) as T);
  }

  /** Only for the target. Gives the answer, if there is one. */
  async write<T = undefined>(path: Path, body?: object, query?: Query, method: "POST" | "DELETE" = "POST"): Promise<T> {
    const options = { body, query: { ...query, importing: true }, admin: true };
    const answer = await this.request(() => this.connection.text(method, path, options));
    return (answer === "" ? undefined : parseJson(answer)) as T;
  }

  /** DVID tells of a failure in the middle of an answer by writing the reason into it, which then cannot be decoded. */
  async decoding<T>(decode: () => T | Promise<T>): Promise<T> {
    try {
      return await decode();
    } catch (error) {
      throw this.asGarbled(error);
    }
  }

  asGarbled(error: unknown): unknown {
    if (!(error instanceof InvalidInputError)) return error;
    return new SkippedError(`the ${this.role}'s answer cannot be read: ${error.message}`);
  }

  private async request<T>(send: () => Promise<T>): Promise<T> {
    try {
      return await retrying(send, mayPass);
    } catch (error) {
      if (!(error instanceof RefusedError) || !ABOUT_THE_REQUEST.includes(error.status)) throw error;
      const reason = messageOf(error).replaceAll(/\s+/g, " ").slice(0, 300);
      throw new SkippedError(`the ${this.role} answers: ${reason}`, error.status);
    }
  }
}

/** One instance at one version, on one server. A route is its path after the instance's name. */
export class Side {
  constructor(
    readonly server: Server,
    readonly uuid: string,
    readonly name: string,
  ) {}

  at(uuid: string, name = this.name): Side {
    return new Side(this.server, uuid, name);
  }

  path(route: string | Path): Path {
    return ["node", this.uuid, this.name, ...[route].flat()];
  }

  bytes(route: string | Path, options?: Read): Promise<Buffer> {
    return this.server.bytes(this.path(route), options);
  }

  json<T>(route: string | Path, options?: Read): Promise<T> {
    return this.server.json(this.path(route), options);
  }

  /** Undefined for a 404. */
  async find(route: string | Path): Promise<Buffer | undefined> {
    try {
      return await this.bytes(route);
    } catch (error) {
      if (error instanceof SkippedError && error.status === 404) return undefined;
      throw error;
    }
  }

  /** The first `length` bytes of an answer, or a few more. */
  head(route: string, length: number): Promise<{ bytes: Buffer; whole: boolean }> {
    return this.server.read(this.path(route), {}, async (chunks) => {
      const parts: Uint8Array[] = [];
      let missing = length;
      for await (const chunk of chunks) {
        parts.push(chunk);
        if ((missing -= chunk.length) < 0) break;
      }
      return { bytes: concatBytes(parts), whole: missing >= 0 };
    });
  }

  post<T = undefined>(route: string | Path, body?: object, query?: Query): Promise<T> {
    return this.server.write(this.path(route), body, query);
  }

  delete(route: string | Path): Promise<undefined> {
    return this.server.write(this.path(route), undefined, undefined, "DELETE");
  }

  /** To one of the routes that are for imports alone. */
  import(route: string, body: object, query?: Query): Promise<undefined> {
    return this.server.write(["import", this.uuid, this.name, route], body, query);
  }
}
