// The guards that need no [auth], and what keeps secrets out of logs. See docs/access.md.
import { createHash, timingSafeEqual } from "node:crypto";
import type { IncomingMessage } from "node:http";
import type { Options } from "../datatypes/options.js";
import { ForbiddenError, InvalidInputError, quote } from "../errors.js";
import type { HttpSettings } from "./services.js";

const LOCAL_HOST = /^(([\w-]+\.)*localhost\.?|127(\.\d+){3}|\[::1\])(:\d*)?$/i;
const LINK = /^\/link\/([^/?]*)\/?/;

export const digestOf = (token: string): Buffer => createHash("sha256").update(token).digest();

export function holdsAdminToken({ adminToken }: HttpSettings, query: Options): boolean {
  const given = query.text("admintoken");
  return adminToken !== undefined && given !== undefined && timingSafeEqual(digestOf(given), digestOf(adminToken));
}

/** With no token set, a server that only its own machine can reach is open to administration. */
export function requireAdmin(settings: HttpSettings, query: Options): void {
  if (settings.adminToken === undefined ? settings.onLoopback : holdsAdminToken(settings, query)) return;
  throw new InvalidInputError(
    settings.adminToken === undefined
      ? "this route needs admin privileges, and the server listens beyond loopback; start it with DVID_ADMIN_TOKEN set"
      : "this route needs admin privileges; add ?admintoken= with the server's DVID_ADMIN_TOKEN",
  );
}

/** A page can have its own name resolve to loopback, and a browser then takes this server for the page's own. */
export function checkHost({ headers: { host } }: IncomingMessage, settings: HttpSettings): void {
  if (!settings.onLoopback || !host || LOCAL_HOST.test(host)) return;
  const nameIn = (address: string): string => address.replace(/:\d*$/, "").toLowerCase();
  if (settings.allowedHosts.some((allowed) => nameIn(allowed) === nameIn(host))) return;
  throw new ForbiddenError(`this server is not known as ${quote(host)}; add that name to allowedHosts under [server]`);
}

/** Whether nobody on the network can change what comes from there. */
export function isSafeUrl(text: string): boolean {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  return url?.protocol === "https:" || (url?.protocol === "http:" && LOCAL_HOST.test(url.host));
}

/** Takes `/link/TOKEN` off the request's URL, so that nothing that comes later can route by it or log it. */
export function takeLink(request: IncomingMessage): string | undefined {
  const [prefix, token] = LINK.exec(request.url ?? "") ?? [];
  if (prefix) request.url = `/${request.url?.slice(prefix.length)}`;
  return token;
}

/** A JWT begins with the code of `{"`. This finds one that a client has put in the wrong place. */
export function withoutJwts(text: string): string {
  return text.replaceAll(/eyJ[\w-]{8}(?:[\w.-]|%2e)*/gi, "...");
}

/** A URL's path as a log may show it. The query can hold a token, and so can the name of an SISF dataset. */
export function loggedPath(url: string): string {
  return withoutJwts(url.split("?")[0]).replace(/^(\/sisf\/[^/]*?token(?:=|%3d))[^/]*/i, "$1...");
}
