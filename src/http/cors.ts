import type { IncomingMessage, ServerResponse } from "node:http";
import type { HttpSettings } from "./services.js";

/** A domain is `*`, a whole origin, or a name that also stands for the names under it. */
function allows(domain: string, origin: string): boolean {
  const host = URL.canParse(origin) ? new URL(origin).hostname : undefined;
  return domain === origin || domain === host || (host?.endsWith(`.${domain}`) ?? false);
}

export function setCorsHeaders(
  { method, headers }: IncomingMessage,
  response: ServerResponse,
  settings: HttpSettings,
): void {
  const { corsDomains } = settings;
  const { origin = "" } = headers;
  const everyone = corsDomains?.includes("*") ?? true;
  if (settings.allowTiming) response.setHeader("Timing-Allow-Origin", "*");
  if (!everyone) response.setHeader("Vary", "Origin");
  if (!everyone && !corsDomains?.some((domain) => allows(domain.toLowerCase(), origin))) return;
  response.setHeader("Access-Control-Allow-Origin", everyone ? "*" : origin);
  if (method !== "OPTIONS") return;
  response.setHeader("Access-Control-Allow-Methods", corsDomains ? "GET, HEAD, POST, DELETE" : "GET, HEAD");
  response.setHeader("Access-Control-Allow-Headers", "*");
  // A viewer's request for a range may need a preflight.
  response.setHeader("Access-Control-Max-Age", 7200);
}
