import { once } from "node:events";
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import type { Duplex } from "node:stream";
import { codeOf, messageOf, StartupError } from "../errors.js";
import { refuseMalformed, refuseStalled } from "./cut-off.js";
import { formatAddress, type Address } from "./address.js";

/** For `dvid precomputed serve`, which has no settings. */
const PLAIN_LIMITS = { urlKiB: 1024, idleSeconds: 600 };

export type Handler = (request: IncomingMessage, response: ServerResponse) => Promise<void>;

/** In PEM. */
export interface Certificate {
  readonly cert: string;
  readonly key: string;
}

export interface Listener {
  readonly port: number;
  /** Takes no more connections, and resolves once the requests under way have been answered. */
  close(): Promise<void>;
}

/** `remedy` tells the user how to choose another address. With `tls`, it speaks HTTPS alone. */
export async function listen(
  address: Address,
  handler: Handler,
  remedy: string,
  { urlKiB, idleSeconds } = PLAIN_LIMITS,
  tls?: Certificate,
): Promise<Listener> {
  const underWay = new Map<ServerResponse, Promise<void>>();
  let unsent = 0;
  // To Node, a connection that has sent nothing yet or only part of a request is not idle, and it would hold up a stop.
  const closeConnections = (): void => (unsent > 0 ? server.closeIdleConnections() : server.closeAllConnections());
  const handle = (request: IncomingMessage, response: ServerResponse): void => {
    if (!server.listening) response.shouldKeepAlive = false;
    unsent++;
    response.once("close", () => {
      unsent--;
      if (!server.listening) closeConnections();
    });
    underWay.set(
      response,
      handler(request, response).finally(() => underWay.delete(response)),
    );
  };
  const idleMs = 1000 * idleSeconds;
  const responseOn = (socket: Duplex): ServerResponse | undefined =>
    [...underWay.keys()].find((candidate) => candidate.socket === socket);
  const options = { maxHeaderSize: 1024 * urlKiB, keepAliveTimeout: idleMs, requestTimeout: 0 };
  const server: Server = tls
    ? (await import("node:https")).createServer({ ...options, ...tls }, handle)
    : createServer(options, handle);
  server.on("clientError", (error, socket) => refuseMalformed(socket, error, urlKiB, responseOn(socket)));
  // The handler says "100 Continue" when it reads the body, so that a refusal spares the upload.
  server.on("checkContinue", handle);
  // A connection on which the client is waiting for long work, such as a copy, is not idle.
  server.setTimeout(idleMs, (socket) => {
    const response = responseOn(socket);
    if (response && !response.req.complete && !response.headersSent) refuseStalled(socket, idleSeconds);
    else if (!response?.req.complete || response.writableNeedDrain) socket.destroy();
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
      const closed = new Promise((resolve) => server.close(resolve));
      closeConnections();
      await closed;
      // A request whose client has left may still be committing.
      await Promise.all(underWay.values());
    },
  };
}
