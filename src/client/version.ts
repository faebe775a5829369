import type { ServerInfo } from "./answers.js";
import type { Connection } from "./connection.js";
import { InstanceClient, KeyvalueClient, VolumeClient } from "./instance.js";
import { LabelmapClient } from "./labelmap.js";
import { RepoClient } from "./repo.js";

export interface NewChild {
  /** Starts a branch. Without it, the child continues that of its parent. */
  readonly branch?: string;
  readonly note?: string;
  readonly uuid?: string;
}

/** One version, or node, of a repo. */
export class VersionClient {
  readonly repo: RepoClient;

  constructor(
    readonly connection: Connection,
    readonly uuid: string,
  ) {
    this.repo = new RepoClient(connection, uuid);
  }

  /** The version as it is now, whatever is written to it later. Undefined on a DVID, which cannot read the past. */
  async pinned(): Promise<VersionClient | undefined> {
    if (this.uuid.includes("@")) return this;
    const server = await this.connection.json<ServerInfo>("GET", ["server", "info"]);
    if (!server["Labelvault Version"]) return undefined;
    return new VersionClient(this.connection, `${this.uuid}@${(await this.repo.info()).MutationID}`);
  }

  /** Another version on the same server, by its whole UUID. */
  named(uuid: string): VersionClient {
    return new VersionClient(this.connection, uuid);
  }

  async isCommitted(): Promise<boolean> {
    return (await this.connection.json<{ Locked: boolean }>("GET", this.path("commit"))).Locked;
  }

  commit(note = ""): Promise<void> {
    return this.connection.send("POST", this.path("commit"), { body: { note } });
  }

  /** Gives the child's UUID. */
  async createChild(child: NewChild = {}): Promise<string> {
    const path = this.path(child.branch === undefined ? "newversion" : "branch");
    return (await this.connection.json<{ child: string }>("POST", path, { body: child })).child;
  }

  /** Gives the tag, which then names this version wherever a UUID can. */
  async tag(tag: string, note = ""): Promise<string> {
    return (await this.connection.json<{ child: string }>("POST", this.path("tag"), { body: { tag, note } })).child;
  }

  appendLog(...log: string[]): Promise<void> {
    return this.connection.send("POST", this.path("log"), { body: { log } });
  }

  instance(name: string): InstanceClient {
    return new InstanceClient(this, name);
  }

  keyvalue(name: string): KeyvalueClient {
    return new KeyvalueClient(this, name);
  }

  /** An image, or a labelmap. */
  volume(name: string): VolumeClient {
    return new VolumeClient(this, name);
  }

  labelmap(name: string): LabelmapClient {
    return new LabelmapClient(this, name);
  }

  private path(route: string): string[] {
    return ["node", this.uuid, route];
  }
}
