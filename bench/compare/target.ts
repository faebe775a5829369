// A labelmap on a server under test. It speaks only what DVID speaks too.
import { setTimeout as sleep } from "node:timers/promises";
import { Connection } from "../../dist/client/connection.js";
import type { Transport } from "../../dist/client/transport.js";
import { viewAs } from "../../dist/formats/bytes.js";

export interface Body {
  readonly id: bigint;
  readonly size: bigint;
}

const INDEXING_MS = 120_000;

function connect(transport: Transport): Connection {
  return new Connection(transport, { adminToken: process.env.DVID_ADMIN_TOKEN, user: "bench" });
}

export class Target {
  private constructor(
    private readonly connection: Connection,
    private readonly uuid: string,
    private readonly name: string,
  ) {}

  /** In a new repo, so that no read is a repeat. */
  static async create(transport: Transport, scales = 0): Promise<Target> {
    const connection = connect(transport);
    const { root } = await connection.json<{ root: string }>("POST", ["repos"], { body: {}, admin: true });
    return new Target(connection, root, "").sibling("seg", scales);
  }

  async sibling(name: string, scales = 0): Promise<Target> {
    const body = { typename: "labelmap", dataname: name, MaxDownresLevel: String(scales) };
    await this.connection.send("POST", ["repo", this.uuid, "instance"], { body, admin: true });
    return new Target(this.connection, this.uuid, name);
  }

  /** Commits this version, and gives the labelmap in a new one. */
  async child(): Promise<Target> {
    await this.connection.send("POST", ["node", this.uuid, "commit"], { body: { note: "bench" } });
    const { child } = await this.connection.json<{ child: string }>("POST", ["node", this.uuid, "newversion"], {
      body: {},
    });
    return new Target(this.connection, child, this.name);
  }

  /** The same labelmap, on another server of its dataset. */
  through(transport: Transport): Target {
    return new Target(connect(transport), this.uuid, this.name);
  }

  /** It rises with every commit to the repo. */
  async mutationId(): Promise<number> {
    return (await this.connection.json<{ MutationID: number }>("GET", ["repo", this.uuid, "info"])).MutationID;
  }

  urlOf(server: URL, route: string): URL {
    return new URL(`${server.href.replace(/\/$/, "")}/api/node/${this.uuid}/${this.name}/${route}`);
  }

  get(route: string, body?: object): Promise<Uint8Array> {
    return this.ask("GET", route, body);
  }

  post(route: string, body: object): Promise<Uint8Array> {
    return this.ask("POST", route, body);
  }

  /** From the largest to the smallest. */
  async bodies(): Promise<Body[]> {
    const flat = viewAs(BigUint64Array, await this.get("listlabels?sizes=true"));
    const bodies = Array.from({ length: flat.length / 2 }, (_, i) => ({ id: flat[2 * i], size: flat[2 * i + 1] }));
    return bodies.sort((a, b) => Number(b.size - a.size || a.id - b.id));
  }

  /** DVID indexes after it has answered, so an upload is timed until every voxel is counted. */
  async indexed(voxels: number): Promise<void> {
    for (const began = performance.now(); ; await sleep(10)) {
      const counted = (await this.bodies()).reduce((sum, { size }) => sum + Number(size), 0);
      if (counted === voxels) return;
      if (performance.now() - began > INDEXING_MS) throw new Error(`the indices hold ${counted} of ${voxels} voxels`);
    }
  }

  private ask(method: "GET" | "POST", route: string, body?: object): Promise<Uint8Array> {
    const [path, query] = route.split("?");
    return this.connection.bytes(method, ["node", this.uuid, this.name, ...path.split("/")], {
      query: Object.fromEntries(new URLSearchParams(query)),
      body,
    });
  }
}
