// Servers that share a new dataset.
import { randomBytes } from "node:crypto";
import { startServer, type BenchServer } from "../servers.js";
import type { Database, ObjectStore } from "./engines.js";
import { listProcesses, processorMs } from "./processor.js";

export interface Engines {
  readonly database: Database;
  readonly objects: ObjectStore;
}

export const USERS = { servers: "Servers", database: "PostgreSQL", objects: "S3", clients: "Clients" };

/** Milliseconds of processor time. NaN for processes that are not found on this machine. */
export type Usage = Record<keyof typeof USERS, number>;

export class Cluster {
  /** Of its table, and of the folder of its packs. */
  readonly name = `bench_${randomBytes(6).toString("hex")}`;
  readonly servers: BenchServer[] = [];

  constructor(readonly engines: Engines) {}

  async start(count: number): Promise<void> {
    const { database, objects } = this.engines;
    const stores = [
      `[store.main]\nengine = "postgres"\nurl = ${JSON.stringify(database.url)}\ntable = "${this.name}"`,
      `[store.packs]\nengine = "s3"\nurl = ${JSON.stringify(`${objects.url}/${this.name}`)}`,
    ].join("\n");
    const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => /^(AWS_|PG|HOME$)/.test(name)));
    while (this.servers.length < count) this.servers.push(await startServer(stores, env));
  }

  /** Gives the result of `work`, and the processor time that was used meanwhile. */
  async watch<T>(work: () => Promise<T>): Promise<[T, Usage]> {
    const before = this.usage();
    const result = await work();
    const usage = this.usage();
    for (const user of Object.keys(USERS) as (keyof Usage)[]) usage[user] -= before[user];
    return [result, usage];
  }

  /** Deletes all that the servers stored, once they have stopped. */
  async drop(): Promise<void> {
    await this.engines.database.drop(this.name);
    await this.engines.objects.drop(this.name);
  }

  private usage(): Usage {
    const [processes, { user, system }] = [listProcesses(), process.cpuUsage()];
    return {
      servers: processorMs(processes.filter(({ pid }) => this.servers.some((server) => server.pid === pid))),
      database: processorMs(this.engines.database.ownAmong(processes)),
      objects: processorMs(this.engines.objects.ownAmong(processes)),
      clients: (user + system) / 1000,
    };
  }
}
