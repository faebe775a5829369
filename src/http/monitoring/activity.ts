// DVID's record of each request, for its activity topic.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Socket } from "node:net";
import type { ActivityFeed } from "../../events/kafka/activity.js";
import { loggedPath, withoutJwts } from "../access.js";

const SECRETS = /token|passcode|password|secret/i;

/** What each connection had carried when its last request ended. */
const carried = new WeakMap<Socket, { read: number; written: number }>();

function withoutSecrets(url: string): string {
  const split = url.indexOf("?");
  if (split < 0) return loggedPath(url);
  const kept = url
    .slice(split + 1)
    .split("&")
    .filter((pair) => ![...new URLSearchParams(pair).keys()].some((name) => SECRETS.test(name)));
  return loggedPath(url) + (kept.length > 0 ? `?${withoutJwts(kept.join("&"))}` : "");
}

/** Adds the request to the feed once it has been answered. Its bytes include its headers. `userOf` overrules `?u=`. */
export function reportActivity(
  request: IncomingMessage,
  response: ServerResponse,
  feed: ActivityFeed,
  userOf?: () => string,
): void {
  const [time, began] = [Math.floor(Date.now() / 1000), performance.now()];
  const { method, url = "", socket } = request;
  const remote_addr = `${socket.remoteAddress}:${socket.remotePort}`;
  response.once("close", () => {
    const [before, now] = [carried.get(socket), { read: socket.bytesRead, written: socket.bytesWritten }];
    carried.set(socket, now);
    const query = new URLSearchParams(url.split("?").at(1));
    const blocks = url.includes("/specificblocks") ? query.get("blocks") : null;
    feed.add({
      time,
      duration: performance.now() - began,
      method,
      uri: withoutSecrets(url),
      status: response.statusCode,
      user: userOf?.() ?? query.get("u") ?? "",
      client: query.get("app") ?? "",
      bytes_in: now.read - (before?.read ?? 0),
      bytes_out: now.written - (before?.written ?? 0),
      remote_addr,
      num_blocks: blocks ? Math.floor(blocks.split(",").length / 3) : undefined,
    });
  });
}
