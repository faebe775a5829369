import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { codeOf, messageOf, StartupError } from "../errors.js";
import { LIMITS } from "../limits.js";
import { formatAddress, type Address } from "./address.js";

/** As in DVID. Its clients do not retry a request on a connection that the server has just closed. */
const IDLE_MS = 600_000;

export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

export interface Listener {
  readonly port: number;
  /** Takes no more connections, and resolves once the requests under way have been answered. */
  close(): Promise<void>;
}

/** `remedy` tells the user how to choose another address. */
export async function listen(address: Address, handler: Handler, remedy: string): Promise<Listener> {
  const underWay = new Map<ServerResponse, Promise<void>>();
  const handle = (request: IncomingMessage, response: ServerResponse): void => {
    if (!server.listening) response.shouldKeepAlive = false;
    response.once("close", () => server.listening || server.closeIdleConnections());
    underWay.set(
      response,
      handler(request, response).finally(() => underWay.delete(response)),
    );
  };
  const server = createServer({ maxHeaderSize: LIMITS.urlBytes, keepAliveTimeout: IDLE_MS, requestTimeout: 0 }, handle);
  // The handler says "100 Continue" when it reads the body, so that a refusal spares the upload.
  server.on("checkContinue", handle);
  // A connection on which the client is waiting for long work, such as a copy, is not idle.
  server.setTimeout(IDLE_MS, (socket) => {
    const response = [...underWay.keys()].find((candidate) => candidate.socket === socket);
    if (!response?.req.complete || response.writableNeedDrain) socket.destroy();
  });

  // Where "localhost" resolves to ::1 first, clients that only try 127.0.0.1 would be refused.
  server.listen(address.port, address.host === "localhost" ? "127.0.0.1" : address.host || undefined);
  await once(server, "listening").catch((cause: unknown) => {
    const problem =
      codeOf(cause) === "EADDRINUSE"
        ? `${formatAddress(address)} is in use; stop the program that has it, or`
        : `cannot listen on ${formatAddress(address)} (${messageOf(cause)});`;
    throw new StartupError(`${problem} ${remedy}`, { cause });
  });

  return {
    port: (server.address() as AddressInfo).port,
    async close() {
      for (const response of underWay.keys()) response.shouldKeepAlive = false;
      await new Promise((resolve) => server.close(resolve));
      // A request whose client has left may still be committing.
      await Promise.all(underWay.values());
    },
  };
}
