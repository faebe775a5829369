import { request, type IncomingHttpHeaders } from "node:http";
import { buffer } from "node:stream/consumers";
import { expect } from "vitest";
import { parseJson, stringifyJson } from "../../src/formats/json.js";

export interface Answer {
  status: number;
  headers: IncomingHttpHeaders;
  bytes: Buffer;
  text: string;
}

type Payload = Uint8Array | string | object;

/** A path on a server. All but `send` and `refusal` expect a 200. An integer in an answer is a bigint only beyond 2^53. */
export class Api {
  constructor(
    readonly server: { readonly url: string; readonly token?: string },
    readonly path = "",
  ) {}

  at(path: string): Api {
    return new Api(this.server, `${this.path}/${path}`);
  }

  send(method: string, path: string, body?: Payload, headers: Record<string, string | number> = {}): Promise<Answer> {
    const payload =
      body === undefined || typeof body === "string" || body instanceof Uint8Array ? body : stringifyJson(body);
    const options = {
      method,
      path: path ? `${this.path}/${path}` : this.path || "/",
      headers: {
        ...(this.server.token && { Authorization: `Bearer ${this.server.token}` }),
        ...(payload !== undefined && { "Content-Length": Buffer.byteLength(payload) }),
        ...headers,
      },
    };
    return new Promise((resolve, reject) => {
      request(this.server.url, options, (response) => {
        buffer(response).then((bytes) => {
          const text = bytes.length < 2 ** 24 ? bytes.toString() : "";
          resolve({ status: response.statusCode ?? 0, headers: response.headers, bytes, text });
        }, reject);
      })
        .on("error", reject)
        .end(payload);
    });
  }

  async ok(method: string, path: string, body?: Payload): Promise<Answer> {
    const answer = await this.send(method, path, body);
    if (answer.status !== 200)
      throw new HttpError(answer.status, `${method} ${this.path}/${path}: ${answer.status} ${answer.text}`);
    return answer;
  }

  async bytes(path: string, body?: Payload): Promise<Buffer> {
    return (await this.ok("GET", path, body)).bytes;
  }

  async text(path: string, body?: Payload): Promise<string> {
    return (await this.ok("GET", path, body)).text;
  }

  async get<T = Record<string, unknown>>(path: string, body?: Payload): Promise<T> {
    return parseJson(await this.text(path, body)) as T;
  }

  /** A JSON list of labels. */
  async labels(path: string, body?: Payload): Promise<bigint[]> {
    return (await this.get<(number | bigint)[]>(path, body)).map(BigInt);
  }

  async post<T = Record<string, number>>(path: string, body?: Payload): Promise<T> {
    return parseJson((await this.ok("POST", path, body)).text || "null") as T;
  }

  /** Expects a refusal, and gives its reason. */
  async refusal(method: string, path: string, body?: Payload, status = 400): Promise<string> {
    const answer = await this.send(method, path, body);
    expect(answer.status, `${method} ${path}: ${answer.text.slice(0, 200)}`).toBe(status);
    return answer.text;
  }
}

export class HttpError extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** One version of a repo. */
export class Node extends Api {
  readonly repo: Api;

  constructor(
    server: Api["server"],
    readonly uuid: string,
  ) {
    super(server, `/api/node/${uuid}`);
    this.repo = new Api(server, `/api/repo/${uuid}`);
  }

  static async ofNewRepo(server: Api["server"], properties = {}): Promise<Node> {
    return new Node(server, (await new Api(server).post<{ root: string }>("api/repos", properties)).root);
  }

  async create(typename: string, dataname: string, settings = {}): Promise<Instance> {
    await this.repo.post("instance", { typename, dataname, ...settings });
    return new Instance(this, dataname);
  }

  /** Commits the version if it is open. */
  async child(branch?: string): Promise<Node> {
    if (!(await this.get("status")).Locked) await this.post("commit");
    return new Node(
      this.server,
      (await this.post<{ child: string }>(branch ? "branch" : "newversion", { branch })).child,
    );
  }

  /** Commits the versions that are open. */
  async mergeWith(...others: Node[]): Promise<Node> {
    for (const node of [this, ...others]) if (!(await node.get("status")).Locked) await node.post("commit");
    const parents = [this, ...others].map(({ uuid }) => uuid);
    return new Node(
      this.server,
      (await this.repo.post<{ child: string }>("merge", { mergeType: "conflict-free", parents })).child,
    );
  }

  async mutationId(): Promise<number> {
    return (await this.repo.get<{ MutationID: number }>("info")).MutationID;
  }
}

/** One data instance at one version. */
export class Instance extends Api {
  constructor(
    readonly node: Node,
    readonly name: string,
  ) {
    super(node.server, `${node.path}/${encodeURIComponent(name)}`);
  }

  in(node: Node): Instance {
    return new Instance(node, this.name);
  }

  async child(branch?: string): Promise<Instance> {
    return this.in(await this.node.child(branch));
  }
}
