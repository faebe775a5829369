import type { ServerResponse } from "node:http";
import type { Logger } from "pino";
import {
  BlockedError,
  ConflictError,
  ForbiddenError,
  InvalidInputError,
  messageOf,
  NotFoundError,
  TooLargeError,
  UnauthenticatedError,
  UnavailableError,
} from "../errors.js";
import { send, text, type Reply } from "./reply.js";
import { describeRequest } from "./monitoring/request-log.js";

const STATUSES = [
  [InvalidInputError, 400],
  [UnauthenticatedError, 401],
  [ForbiddenError, 403],
  [NotFoundError, 404],
  [ConflictError, 409],
  [TooLargeError, 413],
  [BlockedError, 429],
  [UnavailableError, 503],
] as const;

const HEADERS: Readonly<Record<number, Reply["headers"]>> = {
  401: { "WWW-Authenticate": "Bearer" },
  503: { "Retry-After": 1 },
};

/** Gives an error the status that DVID's clients expect, with its reason as plain text. */
export async function sendFailure(response: ServerResponse, error: unknown, log: Logger): Promise<void> {
  const status = STATUSES.find(([kind]) => error instanceof kind)?.[1] ?? 500;
  const storeFailed = error instanceof UnavailableError && error.cause !== undefined;
  if (status === 500 || storeFailed || response.headersSent)
    log.error({ err: error, ...describeRequest(response) }, "a request failed");
  else if (status === 503 && !response.destroyed) log.warn(describeRequest(response), "%s", messageOf(error));
  // Breaking the connection is the only way left to tell the client that its answer is not whole.
  if (response.headersSent) response.destroy();
  else await send(response, { ...text(`${messageOf(error)}\n`), status, headers: HEADERS[status] });
}
