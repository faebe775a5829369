import type { RepoInfo, StorageDetails } from "./answers.js";
import type { Connection } from "./connection.js";
import { decodeEvents, type EventQuery, type RepoEvent } from "./events.js";

/** Names are in any letter case. */
export type Settings = Readonly<Record<string, string>>;

/** A repo, as named by one of its versions. */
export class RepoClient {
  constructor(
    private readonly connection: Connection,
    private readonly uuid: string,
  ) {}

  info(): Promise<RepoInfo> {
    return this.connection.json("GET", this.path("info"));
  }

  /** The UUIDs of the branch's tip and its ancestors, newest first. */
  branchVersions(branch: string): Promise<string[]> {
    return this.connection.json("GET", this.path("branch-versions", branch));
  }

  /** The changes to all versions, in order. */
  events(query: EventQuery = {}, signal?: AbortSignal): AsyncIterable<RepoEvent> {
    return decodeEvents(this.connection.stream("GET", this.path("events"), { query: { ...query }, signal }));
  }

  /** Gives the number of messages that it published. */
  async replayKafka(instance: string, topic: string): Promise<number> {
    const options = { body: { instance, topic }, admin: true };
    return (await this.connection.json<{ Messages: number }>("POST", this.path("kafka-replay"), options)).Messages;
  }

  storageDetails(): Promise<StorageDetails> {
    return this.connection.json("GET", this.path("storage-details"), { admin: true });
  }

  delete(passcode?: string): Promise<void> {
    return this.connection.send("DELETE", this.path(), { query: { imsure: true, passcode }, admin: true });
  }

  createInstance(typename: string, dataname: string, settings: Settings = {}): Promise<void> {
    return this.connection.send("POST", this.path("instance"), { body: { ...settings, typename, dataname } });
  }

  /** By its name or its data UUID. */
  deleteInstance(name: string, passcode?: string): Promise<void> {
    const query = { imsure: true, passcode };
    return this.connection.send("DELETE", this.path("instance", name), { query, admin: true });
  }

  renameInstance(from: string, to: string, passcode?: string): Promise<void> {
    return this.connection.send("POST", this.path("rename"), { body: { from, to }, query: { passcode }, admin: true });
  }

  /** Resolves when the copy is whole. */
  copyInstance(source: string, target: string, settings: Settings = {}): Promise<void> {
    return this.connection.send("POST", this.path("copy"), { body: { ...settings, source, target }, admin: true });
  }

  /** Gives the UUID of the child. */
  async merge(parents: readonly string[], note = ""): Promise<string> {
    const body = { mergeType: "conflict-free", parents, note };
    return (await this.connection.json<{ child: string }>("POST", this.path("merge"), { body })).child;
  }

  /** Makes master of the branch that begins at this version. */
  makeMaster(oldMasterBranch: string): Promise<void> {
    return this.connection.send("POST", this.path("make-master"), { body: { oldMasterBranch }, admin: true });
  }

  hideBranch(branch: string): Promise<void> {
    return this.connection.send("POST", this.path("hide-branch"), { body: { branch }, admin: true });
  }

  private path(...parts: string[]): string[] {
    return ["repo", this.uuid, ...parts];
  }
}
