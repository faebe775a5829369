import { randomBytes } from "node:crypto";
import { rmSync } from "node:fs";
import { open, realpath, rename, stat } from "node:fs/promises";
import { fileFailure } from "./failures.js";

type Chunks = AsyncIterable<Uint8Array | string>;

/**
 * The file appears whole or not at all, and one that was there is kept until then. A pipe or a device, which
 * cannot be replaced, is written directly. The chunks are not asked for unless the file can be opened.
 */
export async function writeAtomically(path: string, chunks: Chunks): Promise<void> {
  const failed = (cause: unknown): never => {
    throw fileFailure("write", path, cause);
  };
  const existing = await stat(path).catch(() => undefined);
  const direct = existing !== undefined && !existing.isFile();
  const target = existing && !direct ? await realpath(path).catch(failed) : path;
  const draft = direct ? path : `${target}.${randomBytes(4).toString("hex")}.partial`;
  const discard = (): void => void (direct || rmSync(draft, { force: true }));

  const file = await open(draft, direct ? "w" : "wx", existing?.mode).catch(failed);
  process.on("exit", discard);
  try {
    for await (const chunk of chunks) await file.appendFile(chunk).catch(failed);
    if (direct) return;
    await file.sync().catch(failed);
    await rename(draft, target).catch(failed);
  } finally {
    await file.close();
    discard();
    process.off("exit", discard);
  }
}
