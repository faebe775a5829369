// Servers of the benchmarks' own, each in a process and on a fresh store.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtemp, rm, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Client } from "../dist/client/client.js";
import { Connection } from "../dist/client/connection.js";
import { nodeTransport } from "../dist/client/node-transport.js";
import type { Transport } from "../dist/client/transport.js";

export const MAIN = fileURLToPath(new URL("../dist/dvid.js", import.meta.url));

export interface BenchServer {
  readonly url: string;
  readonly pid: number | undefined;
  readonly transport: Transport;
  readonly client: Client;
  readonly connection: Connection;
  stop(): Promise<void>;
}

/** `more` is added to its configuration, and `env` is all its environment. */
export async function startServer(more = "", env: NodeJS.ProcessEnv = {}): Promise<BenchServer> {
  const folder = await mkdtemp(join(tmpdir(), "labelvault-bench-"));
  await writeFile(join(folder, "config.toml"), `[server]\nhttpAddress = "127.0.0.1:0"\n${more}`);
  const child = spawn(process.execPath, [MAIN, "serve", "--json"], {
    cwd: folder,
    env,
    stdio: ["ignore", "pipe", "inherit"],
  });
  const ended = once(child, "exit");
  const [line] = (await Promise.race([once(child.stdout, "data"), ended])) as unknown[];
  if (!Buffer.isBuffer(line)) {
    await rm(folder, { recursive: true });
    throw new Error("a server did not start");
  }
  const { url } = JSON.parse(String(line)) as { url: string };
  const transport = nodeTransport(new URL(url));
  return {
    url,
    pid: child.pid,
    transport,
    client: new Client(transport),
    connection: new Connection(transport),
    async stop() {
      child.kill();
      await ended;
      await rm(folder, { recursive: true });
    },
  };
}
