import type { ServerResponse } from "node:http";
import { drained, type Reply } from "./reply.js";
import { requestIdOf } from "./monitoring/request-log.js";
import type { Services } from "./services.js";

/**
 * Sends a stream that may never end, each part as it comes. It is no longer a request under way: a stop breaks it off
 * instead of waiting, and its client resumes.
 */
export function sendLive(
  response: ServerResponse,
  { type = "", headers }: Reply,
  live: NonNullable<Reply["live"]>,
  services: Services,
): void {
  const { stopping, log } = services;
  services.admission.openStream(response);
  const ended = new AbortController();
  const breakOff = (): void => void response.destroy();
  stopping.addEventListener("abort", breakOff);
  response.once("close", () => {
    stopping.removeEventListener("abort", breakOff);
    ended.abort();
  });
  const pour = async (): Promise<void> => {
    response.writeHead(200, { "Content-Type": type, ...headers });
    if (response.req.method !== "HEAD" && !stopping.aborted && !response.destroyed)
      for await (const text of live(ended.signal)) {
        if (response.destroyed) return;
        if (!response.write(text)) await drained(response);
      }
    response.end();
  };
  pour().catch((err: unknown) => {
    if (!response.destroyed) log.error({ err, id: requestIdOf(response) }, "a live stream failed");
    breakOff();
  });
}
