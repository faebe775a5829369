import type { IncomingMessage, ServerResponse } from "node:http";
import { ForbiddenError, quote } from "../errors.js";
import type { HttpSettings, Services } from "./services.js";

/** A domain is `*`, a whole origin, or a name that also stands for the names under it. */
function allows(domain: string, origin: string): boolean {
  const host = URL.canParse(origin) ? new URL(origin).hostname : undefined;
  return domain === origin || domain === host || (host?.endsWith(`.${domain}`) ?? false);
}

function isListed({ corsDomains = [] }: HttpSettings, origin: string): boolean {
  return corsDomains.some((domain) => domain === "*" || allows(domain.toLowerCase(), origin));
}

/** The origin of the page that sent a request, or "null" if it hides that. Undefined for our own page, and for a program. */
function foreignOriginOf({ method, headers }: IncomingMessage): string | undefined {
  const site = headers["sec-fetch-site"];
  if (site === "same-origin" || site === "none") return undefined;
  const source = headers.origin ?? headers.referer;
  // Over plain HTTP a browser says nothing of the site, and the GET of an image need not say where it comes from.
  if (source === undefined)
    return site || (method === "GET" && headers["user-agent"]?.startsWith("Mozilla/")) ? "null" : undefined;
  if (!URL.canParse(source)) return "null";
  const { origin, host } = new URL(source);
  return !site && host === headers.host?.toLowerCase() ? undefined : origin;
}

/** CORS keeps a page from reading an answer. It does not keep it from sending a form, or a GET that writes. */
export function refuseForeignPage(request: IncomingMessage, settings: HttpSettings, changesData: boolean): void {
  // A page that can read an answer has named its origin, and so has one that sends a POST.
  if (!changesData && request.headers.origin === undefined) return;
  const origin = foreignOriginOf(request);
  if (origin !== undefined && !isListed(settings, origin))
    throw new ForbiddenError(`a page of ${quote(origin)} may only read; add its domain to corsDomains under [server]`);
}

export function setCorsHeaders(
  { method, headers }: IncomingMessage,
  response: ServerResponse,
  services: Services,
): void {
  const { settings, authority } = services;
  const { corsDomains } = settings;
  const { origin = "" } = headers;
  const everyone = corsDomains?.includes("*") ?? true;
  if (settings.allowTiming) response.setHeader("Timing-Allow-Origin", "*");
  if (!everyone) response.setHeader("Vary", "Origin");
  if (!everyone && !isListed(settings, origin)) return;
  response.setHeader("Access-Control-Allow-Origin", everyone ? "*" : origin);
  if (method !== "OPTIONS") return;
  response.setHeader("Access-Control-Allow-Methods", corsDomains ? "GET, HEAD, POST, DELETE" : "GET, HEAD");
  // The star does not stand for Authorization.
  response.setHeader("Access-Control-Allow-Headers", authority ? "*, Authorization" : "*");
  // A viewer's request for a range may need a preflight.
  response.setHeader("Access-Control-Max-Age", 7200);
}
