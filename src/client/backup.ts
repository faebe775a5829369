import type { Connection, Query } from "./connection.js";

export interface DatasetOverview {
  readonly dataset: string;
  readonly storeFormat: number;
  readonly repos: readonly { readonly id: number; readonly root: string }[];
}

export function overviewOf(connection: Connection): Promise<DatasetOverview> {
  return connection.json("GET", ["backup"], { admin: true });
}

/** What a backup reads of one repo's log, or of the server's own. docs/backup-format.md tells what a page is. */
export class BackupClient {
  constructor(
    private readonly connection: Connection,
    private readonly dataset: string,
    readonly repoId: number,
  ) {}

  async digestAt(mutationId: number): Promise<string> {
    const path = this.pathOf("digest", mutationId);
    return (await this.connection.json<{ digest: string }>("GET", path, { admin: true })).digest;
  }

  plainPage(after: number): AsyncIterable<Uint8Array> {
    return this.stream(this.pathOf("plain"), { after });
  }

  momentPage(after: number, mib: number): AsyncIterable<Uint8Array> {
    return this.stream(this.pathOf("moment"), { after, mib });
  }

  commitsPage(after: number, upTo: number): AsyncIterable<Uint8Array> {
    return this.stream(this.pathOf("commits", upTo), { after });
  }

  pack(pack: string, instance: number): AsyncIterable<Uint8Array> {
    return this.stream(this.pathOf("packs", pack), { instance });
  }

  private pathOf(...rest: (string | number)[]): string[] {
    return ["backup", this.dataset, this.repoId, ...rest].map(String);
  }

  private stream(path: string[], query: Query): AsyncIterable<Uint8Array> {
    return this.connection.stream("GET", path, { query, admin: true });
  }
}
