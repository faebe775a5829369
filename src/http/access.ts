import { createHash, timingSafeEqual } from "node:crypto";
import type { Options } from "../datatypes/options.js";
import { InvalidInputError } from "../errors.js";
import type { HttpSettings } from "./services.js";

export const digestOf = (token: string): Buffer => createHash("sha256").update(token).digest();

export function holdsAdminToken({ adminToken }: HttpSettings, query: Options): boolean {
  const given = query.text("admintoken");
  return adminToken !== undefined && given !== undefined && timingSafeEqual(digestOf(given), digestOf(adminToken));
}

/** A URL's path as a log may show it. The query can hold a token, and so can the name of an SISF dataset. */
export function loggedPath(url: string): string {
  return url.split("?")[0].replace(/^(\/sisf\/[^/]*?token(?:=|%3d))[^/]*/i, "$1...");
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
