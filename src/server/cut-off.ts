// Answers to requests that never arrive whole, written straight to their connections.
import { STATUS_CODES, type ServerResponse } from "node:http";
import type { Duplex } from "node:stream";
import { codeOf } from "../errors.js";

/** Closing while the client still sends would reset the connection, and it would never see the answer. */
const LINGER_MS = 2000;

function refuse(socket: Duplex, status: number, reason: string): void {
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    "Connection: close",
    "Content-Type: text/plain; charset=utf-8",
    `Content-Length: ${Buffer.byteLength(reason) + 1}`,
  ];
  socket.end(`${head.join("\r\n")}\r\n\r\n${reason}\n`);
  setTimeout(() => socket.destroy(), LINGER_MS).unref();
}

/** `response` is the one that is under way on the connection. Node reports the error again for each further piece. */
export function refuseMalformed(socket: Duplex, error: Error, urlKiB: number, response?: ServerResponse): void {
  const code = codeOf(error) ?? "";
  if (socket.writableEnded) return;
  if (response?.headersSent || !socket.writable || !code.startsWith("HPE_")) socket.destroy();
  else if (code !== "HPE_HEADER_OVERFLOW") refuse(socket, 400, `this is not an HTTP request: ${error.message}`);
  else refuse(socket, 413, `the URL and its headers are too long: the limit is ${urlKiB} KiB (urlKiB under [limits])`);
}

/** What the client sends after this is not read, so a write that it was told had failed is never made. */
export function refuseStalled(socket: Duplex, idleSeconds: number): void {
  refuse(socket, 400, `nothing more of the request came for ${idleSeconds} s (idleSeconds under [limits])`);
  socket.destroy();
}
