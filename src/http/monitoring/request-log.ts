// How the log speaks of a request.
import { randomBytes } from "node:crypto";
import type { ServerResponse } from "node:http";
import type { Logger } from "pino";
import type { Caller } from "../../versions/repo.js";
import { loggedPath } from "../access.js";

const HEADER = "X-Request-Id";
const PROCESS = randomBytes(4).toString("hex");
let count = 0;

/** Gives the answer an id that its lines in the log also have. A proxy's or a client's own is kept, if it is plain. */
export function nameRequest(response: ServerResponse): void {
  const given = response.req.headers["x-request-id"];
  const plain = typeof given === "string" && /^[\w.:=-]{1,64}$/.test(given);
  response.setHeader(HEADER, plain ? given : `${PROCESS}-${(++count).toString(36)}`);
}

export function requestIdOf(response: ServerResponse): string {
  return String(response.getHeader(HEADER));
}

export function describeRequest(response: ServerResponse): { id: string; request: string } {
  const { method, url = "" } = response.req;
  return { id: requestIdOf(response), request: `${method} ${loggedPath(url)}` };
}

export function logRequest(log: Logger, response: ServerResponse, ms: number, caller: Caller | undefined): void {
  const { id, request } = describeRequest(response);
  const who = { user: caller?.user || undefined, from: response.req.socket.remoteAddress };
  log.debug({ id, status: response.statusCode, ms: Math.round(ms), ...who }, "%s", request);
}
