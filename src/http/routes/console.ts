// The files of the web console, which Vite has built. See docs/console.md.
import { readFile } from "node:fs/promises";
import { extname } from "node:path";
import { codeOf, NotFoundError, quote } from "../../errors.js";
import { productFile } from "../../product.js";
import type { Reply } from "../reply.js";
import type { Endpoint } from "../route.js";

const TYPES = new Map([
  [".html", "text/html; charset=utf-8"],
  [".js", "text/javascript; charset=utf-8"],
  [".css", "text/css; charset=utf-8"],
  [".svg", "image/svg+xml"],
]);

/** Nothing inline and nothing from elsewhere, and no string may be assigned as HTML. */
const POLICY = [
  "default-src 'none'",
  ...["script", "style", "img", "connect"].map((kind) => `${kind}-src 'self'`),
  ...["base-uri", "form-action", "frame-ancestors"].map((kind) => `${kind} 'none'`),
  "require-trusted-types-for 'script'",
].join("; ");

async function fileReply(folder: string, name: string, caching: string): Promise<Reply> {
  const absent = new NotFoundError(`the console has no file ${quote(name)}`);
  const type = TYPES.get(extname(name));
  if (!type || !/^\w[\w.-]{0,200}$/.test(name)) throw absent;
  const content = await readFile(productFile(`dist/console/${folder}${name}`)).catch((error: unknown) => {
    throw codeOf(error) === "ENOENT" ? absent : error;
  });
  return { type, content, headers: { "Content-Security-Policy": POLICY, "Cache-Control": caching } };
}

export const consoleEndpoints: readonly Endpoint[] = [
  {
    method: "GET",
    path: "/",
    summary: "The web console.",
    audience: "anyone",
    handle: () => fileReply("", "index.html", "no-cache"),
  },
  {
    method: "GET",
    path: "/console/:file",
    summary: "Its scripts and styles, whose names change with their content.",
    audience: "anyone",
    handle: (call) => fileReply("console/", call.param("file"), "public, max-age=31536000, immutable"),
  },
];
