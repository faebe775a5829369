import { randomInt } from "node:crypto";
import { once } from "node:events";
import { createServer } from "node:net";

/** They lie below those that the system hands out, which any connection may take before a slow server has started. */
export async function freePorts(count: number): Promise<number[]> {
  const ports: number[] = [];
  for (let port = randomInt(20_000, 30_000); ports.length < count; port++) {
    const server = createServer().listen(port, "127.0.0.1");
    if (await once(server, "listening").catch(() => undefined)) ports.push(port);
    await new Promise((resolve) => server.close(resolve));
  }
  return ports;
}
