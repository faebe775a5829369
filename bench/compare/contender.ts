// A server under test, and what can be measured of it from outside.
import { spawn, type ChildProcess } from "node:child_process";
import { once } from "node:events";
import { readdir, readFile, stat } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Connection } from "../../dist/client/connection.js";
import { nodeTransport } from "../../dist/client/node-transport.js";
import { NoServerError } from "../../dist/client/transport.js";

const MiB = 2 ** 20;

export class Contender {
  private child: ChildProcess | undefined;

  /** `command` serves `url`, and `folder` holds all its data. */
  constructor(
    readonly url: URL,
    readonly command?: string,
    readonly folder?: string,
  ) {}

  /** Without a command, the server must be running already. */
  async start(): Promise<void> {
    if (this.command) this.child = spawn(`exec ${this.command}`, { shell: true, stdio: "ignore" });
    for (const connection = new Connection(nodeTransport(this.url)); ; await sleep(10))
      try {
        return await connection.send("GET", ["server", "info"]);
      } catch (error) {
        if (!(error instanceof NoServerError && this.running)) throw error;
      }
  }

  async stop(): Promise<void> {
    if (this.child && this.running) await Promise.all([once(this.child, "exit"), Promise.resolve(this.child.kill())]);
  }

  /** Resident MiB that no file backs, since the system takes the others back when it needs them. Linux only. */
  async memory(): Promise<number> {
    return Number(/RssAnon:\s*(\d+)/.exec(await readFile(`/proc/${this.child?.pid}/status`, "utf8"))?.[1]) / 1024;
  }

  async mostMemoryDuring(work: Promise<unknown>): Promise<number> {
    const ended = work.then(() => true);
    let most = 0;
    do most = Math.max(most, await this.memory());
    while (!(await Promise.race([ended, sleep(100, false)])));
    return most;
  }

  /** MiB in allocated blocks, since a store may keep sparse files. */
  async disk(): Promise<number> {
    const { folder } = this;
    if (!folder) return NaN;
    const files = await Promise.allSettled(
      (await readdir(folder, { recursive: true })).map((name) => stat(join(folder, name))),
    );
    return files.reduce((sum, file) => sum + (file.status === "fulfilled" ? 512 * file.value.blocks : 0), 0) / MiB;
  }

  private get running(): boolean {
    return this.child?.exitCode === null && this.child.signalCode === null;
  }
}
