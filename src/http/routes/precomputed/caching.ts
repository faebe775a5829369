// What browsers and CDNs may keep of the live layer. See docs/live-layer.md.
import { createHash } from "node:crypto";
import { PRODUCT_VERSION } from "../../../product.js";
import type { Call } from "../../call.js";
import { acceptsEncoding } from "../../negotiation.js";
import type { Reply } from "../../reply.js";

/** Values that stay the same only while an answer does. The instance is taken into account anyway. */
export type Identity = readonly (string | number | bigint | boolean | NodeJS.ArrayBufferView)[];

/** A tag, a branch or the beginning of a UUID can come to name another version, and a time another mutation. */
export function isPinned(call: Call): boolean {
  return /^[0-9a-f]{32}@\d+$/.test(call.param("uuid"));
}

function tagOf(call: Call, identity: Identity): string {
  const hash = createHash("sha1");
  for (const part of [PRODUCT_VERSION, call.at().instance.dataUuid, ...identity])
    if (typeof part === "object") hash.update(`${part.byteLength}:`).update(part);
    else hash.update(`${JSON.stringify(String(part))},`);
  return `"${hash.digest("base64url").slice(0, 22)}"`;
}

/** Answers 304 if the client has the answer of this identity. Only otherwise is it made. */
export async function cacheable(call: Call, identity: Identity, make: () => Reply | Promise<Reply>): Promise<Reply> {
  const headers = {
    ETag: tagOf(call, identity),
    "Cache-Control": isPinned(call) ? "public, max-age=31536000, immutable" : "no-cache",
  };
  const held = call.header("If-None-Match");
  if (held === "*" || held.includes(headers.ETag)) return { status: 304, headers };
  const reply = await make();
  return { ...reply, headers: { ...headers, ...reply.headers } };
}

/** As `cacheable`, for an answer that is made gzipped if the client takes that. */
export async function cacheableZipped(
  call: Call,
  identity: Identity,
  make: (gzipped: boolean) => Reply | Promise<Reply>,
): Promise<Reply> {
  const gzipped = acceptsEncoding(call.header("Accept-Encoding"), "gzip");
  const reply = await cacheable(call, [gzipped, ...identity], () => make(gzipped));
  const encoding = gzipped && reply.status !== 304 && { "Content-Encoding": "gzip" };
  return { ...reply, headers: { ...reply.headers, ...encoding, Vary: "Accept-Encoding" } };
}
