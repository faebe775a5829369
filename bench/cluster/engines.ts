// PostgreSQL and S3, seen from beside the servers: the room and processor time that they use, and clearing up.
import pg from "pg";
import { S3Bucket, type S3Object } from "../../dist/storage/s3/bucket.js";
import { s3SettingsIn } from "../../dist/storage/s3/settings.js";
import { inParallel } from "../timing.js";
import { listProcesses, type Process } from "./processor.js";

const LOOPBACK = /^(127\.[\d.]+|localhost|\[?::1\]?)$/;
/** A store can be several processes, so all that run its program are counted. */
const S3_PROGRAMS = ["weed", "minio"];

export interface TableBytes {
  readonly rows: number;
  readonly index: number;
}

export class Database {
  private constructor(
    readonly url: string,
    private readonly client: pg.Client,
    private readonly postmaster: number | undefined,
  ) {}

  static async open(url: string): Promise<Database> {
    const client = new pg.Client(url);
    await client.connect();
    const [{ pid }] = (await client.query<{ pid: number }>("select pg_backend_pid() as pid")).rows;
    const backend = listProcesses().find((found) => found.pid === pid && found.program === "postgres");
    return new Database(url, client, LOOPBACK.test(client.host) ? backend?.parent : undefined);
  }

  ownAmong(processes: readonly Process[]): Process[] {
    return processes.filter(({ pid, parent }) => pid === this.postmaster || parent === this.postmaster);
  }

  async bytesOf(table: string): Promise<TableBytes> {
    const sizes = "select pg_table_size($1)::float8 as rows, pg_indexes_size($1)::float8 as index";
    return (await this.client.query<TableBytes>(sizes, [table])).rows[0];
  }

  /** All that has ever been written, for any table. */
  async walBytes(): Promise<number> {
    const written = "select pg_wal_lsn_diff(pg_current_wal_insert_lsn(), '0/0')::float8 as bytes";
    return (await this.client.query<{ bytes: number }>(written)).rows[0].bytes;
  }

  /** Writes the table again, without dead rows and free space. */
  async rewrite(table: string): Promise<void> {
    await this.client.query(`vacuum full ${pg.escapeIdentifier(table)}`);
  }

  async drop(table: string): Promise<void> {
    await this.client.query(`drop table if exists ${pg.escapeIdentifier(table)}`);
  }

  close(): Promise<void> {
    return this.client.end();
  }
}

/** A bucket, or a folder in one. */
export class ObjectStore {
  private constructor(
    readonly url: string,
    private readonly bucket: S3Bucket,
    private readonly prefix: string,
    private readonly isLocal: boolean,
  ) {}

  /** Takes `http://host/bucket/folder` or `s3://bucket/folder`. */
  static async open(url: string): Promise<ObjectStore> {
    const { protocol, host, origin, pathname } = new URL(url);
    const settings = await s3SettingsIn(process.env);
    const parts = pathname.split("/").filter(Boolean).map(decodeURIComponent);
    const [name = "", ...folders] = protocol === "s3:" ? [host, ...parts] : parts;
    const endpoint = protocol === "s3:" ? settings.endpoint : new URL(origin);
    return new ObjectStore(
      url.replace(/\/+$/, ""),
      new S3Bucket(name, { ...settings, endpoint }),
      folders.map((folder) => `${folder}/`).join(""),
      LOOPBACK.test(endpoint?.hostname ?? ""),
    );
  }

  ownAmong(processes: readonly Process[]): Process[] {
    return processes.filter(({ program }) => this.isLocal && S3_PROGRAMS.includes(program));
  }

  /** Of one copy. */
  async bytesOf(folder: string): Promise<number> {
    let total = 0;
    for await (const { bytes } of this.objectsUnder(`${this.prefix}${folder}/`)) total += bytes;
    return total;
  }

  async drop(folder: string): Promise<void> {
    const keys: string[] = [];
    for await (const { key } of this.objectsUnder(`${this.prefix}${folder}/`)) keys.push(key);
    await inParallel(8, keys.length, (i) => this.bucket.delete(keys[i]));
  }

  private async *objectsUnder(prefix: string): AsyncGenerator<S3Object> {
    yield* this.bucket.objects(prefix);
    for await (const key of this.bucket.list(prefix))
      if (key !== prefix && key.endsWith("/")) yield* this.objectsUnder(key);
  }
}
