import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { pipeline } from "node:stream";
import { atEnd } from "../support/folders.js";
import { relay } from "../support/relay.js";

/** Sends each request to the next of the servers, whatever connection it came on. */
export async function startProxy(servers: readonly { url: string }[]) {
  let requests = 0;
  const proxy = createServer({ maxHeaderSize: 2 ** 21, keepAliveTimeout: 0 }, (incoming, outgoing) => {
    const onward = relay(incoming, outgoing, servers[requests++ % servers.length].url).on("response", (answer) => {
      outgoing.writeHead(answer.statusCode ?? 502, answer.statusMessage, answer.rawHeaders).flushHeaders();
      pipeline(answer, outgoing, () => undefined);
    });
    onward.on("error", () => outgoing.headersSent || outgoing.writeHead(502).end());
    outgoing.on("close", () => onward.destroy());
  });
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  atEnd(() => proxy.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(proxy.address() as AddressInfo).port}` };
}
