import { InvalidInputError, quote } from "../errors.js";
import type { RepoInfo, ServerInfo } from "./answers.js";
import { Connection, type Identity } from "./connection.js";
import { RepoClient } from "./repo.js";
import type { Transport } from "./transport.js";
import { VersionClient } from "./version.js";

export interface NewRepo {
  readonly alias?: string;
  readonly description?: string;
  /** The UUID of its first version. A random one by default. */
  readonly root?: string;
  /** Needed later to delete the repo, or to delete or rename an instance. */
  readonly passcode?: string;
}

/** A labelvault or DVID server. */
export class Client {
  readonly connection: Connection;

  constructor(
    private readonly transport: Transport,
    private readonly identity?: Identity,
  ) {
    this.connection = new Connection(transport, identity);
  }

  /** The same server, with changes logged under another user's name. */
  as(user: string): Client {
    return new Client(this.transport, { ...this.identity, user });
  }

  info(signal?: AbortSignal): Promise<ServerInfo> {
    return this.connection.json("GET", ["server", "info"], { signal });
  }

  /** The URL of each data type, by name. */
  types(): Promise<Record<string, string>> {
    return this.connection.json("GET", ["server", "compiled-types"]);
  }

  /** The routes of a data type, or those of the server itself. */
  help(typeName?: string): Promise<string> {
    return this.connection.text("GET", typeName === undefined ? ["help"] : ["help", typeName]);
  }

  shutdown(): Promise<void> {
    return this.connection.send("POST", ["server", "shutdown"], { admin: true });
  }

  /** Oldest first. */
  async repos(): Promise<RepoInfo[]> {
    const repos = Object.values(await this.connection.json<Record<string, RepoInfo>>("GET", ["repos", "info"]));
    return repos.sort((a, b) => Date.parse(a.Created) - Date.parse(b.Created));
  }

  /** Gives the UUID of its root. */
  async createRepo(repo: NewRepo = {}): Promise<string> {
    return (await this.connection.json<{ root: string }>("POST", ["repos"], { body: repo, admin: true })).root;
  }

  /**
   * Takes a UUID, a tag or the beginning of one, `UUID:branch` or `UUID:branch~N`, each with or without `@MOMENT`.
   * The result has the whole UUID,
   * so it stays on its version when the branch moves on.
   */
  async version(name: string): Promise<VersionClient> {
    const [, present = name, moment = ""] = /^([^@]*)(@.*)$/.exec(name) ?? [];
    const repo = new RepoClient(this.connection, present);
    const uuids = Object.keys((await repo.info()).DAG.Nodes);
    const [, start = "", branch, back = "0"] = (/^([^:]*):?(.*?)(?:~(\d+))?$/.exec(present) ?? []) as (
      string | undefined
    )[];
    const beginningWith = (text: string): string | undefined => uuids.find((uuid) => uuid.startsWith(text));
    const uuid = branch
      ? (await repo.branchVersions(branch)).at(Number(back))
      : uuids.includes(start)
        ? start
        : (beginningWith(start) ?? beginningWith(start.toLowerCase()));
    if (uuid === undefined) throw new InvalidInputError(`no version is named ${quote(name)}`);
    return new VersionClient(this.connection, uuid + moment);
  }
}
