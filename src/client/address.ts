import { InvalidInputError, quote } from "../errors.js";

const DEFAULT_PORT = 8000;

/** Takes a URL, `host:port`, `:port` or `host`. `source` is what a refusal calls it. */
export function parseServer(typed: string, source: string): URL {
  const text = typed.trim();
  const withPort = /^([^:/]+|\[.*\])$/.test(text) ? `${text}:${DEFAULT_PORT}` : text.replace(/^:/, "localhost:");
  const whole = text.includes("://") ? text : `http://${withPort}`;
  const url = URL.canParse(whole) && !/^\d+$/.test(text) ? new URL(whole) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash)
    throw new InvalidInputError(`${source} must be like host:8000 or https://host, not ${quote(typed)}`);
  url.pathname = url.pathname.replace(/(\/api)?\/*$/, "");
  return url;
}
