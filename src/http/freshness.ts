// What keeps an answer right on a store that other servers write to.
import { setTimeout as sleep } from "node:timers/promises";
import { InvalidInputError, quote } from "../errors.js";
import type { Call } from "./call.js";
import type { Reply } from "./reply.js";

/** These need nothing of the stores, and so work while one is down. */
const STORELESS = /^\/(?!api\/|precomputed\/|sisf\/)|^\/api\/(help|openapi\.json|load|server\/shutdown)(\/|$)/;
const PATIENCE_MS = 3000;
const VERSION_IN_PATH = /^\/(?:api\/node|api\/repo|precomputed)\/([^/]+)/;

/** After it, the request sees every write that any server had acknowledged when it came. */
export async function catchUpFor({ path, pass, services: { catalog } }: Call): Promise<void> {
  if (!STORELESS.test(path)) await catalog.refresh(decodeURIComponent(VERSION_IN_PATH.exec(path)?.[1] ?? ""));
  // The token may have been revoked. If the store does not say, what this server last knew must do.
  else if (pass?.grant)
    await Promise.race([catalog.refresh().catch(() => undefined), sleep(PATIENCE_MS, undefined, { ref: false })]);
}

/**
 * Another server sweeps what was deleted once a grace has passed, and cannot know who still reads it. A request that has
 * lasted for much of that would take missing rows for empty space, so it ends only if its instance is still there.
 */
export async function unlessSwept(call: Call, reply: Reply): Promise<Reply> {
  const confirm = async (): Promise<void> => {
    const { catalog, settings } = call.services;
    if (Date.now() - call.began < settings.deletionGraceMs / 2) return;
    await catalog.refresh();
    const { repo, snapshot } = call.named();
    const read = snapshot.state.instances.find(({ name }) => name === call.param("name"));
    if (repo.journal.isClosed || (read && !repo.snapshot.state.instances.some(({ id }) => id === read.id)))
      throw new InvalidInputError(`${quote(read?.name ?? repo.registration.root)} was deleted during this request`);
  };
  const { content = "" } = reply;
  if (typeof content === "string" || content instanceof Uint8Array) return confirm().then(() => reply);
  async function* confirmed(chunks: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    for await (const chunk of chunks) yield confirm().then(() => chunk);
    await confirm();
  }
  return { ...reply, content: confirmed(content) };
}
