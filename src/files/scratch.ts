import { rmSync } from "node:fs";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileFailure } from "./failures.js";

/** Lends `use` a temporary folder, which is made when it is first asked for, and removed afterwards or at an exit. */
export async function withScratch<T>(use: (scratch: () => Promise<string>) => Promise<T>): Promise<T> {
  let making: Promise<string> | undefined;
  let path: string | undefined;
  const atExit = (): void => void (path && rmSync(path, { recursive: true, force: true }));
  const make = async (): Promise<string> =>
    (path = await mkdtemp(join(tmpdir(), "labelvault-")).catch((cause: unknown) => {
      throw fileFailure("make a temporary folder in", tmpdir(), cause);
    }));
  process.on("exit", atExit);
  try {
    return await use(() => (making ??= make()));
  } finally {
    if (path) await rm(path, { recursive: true, force: true, maxRetries: 3 });
    process.off("exit", atExit);
  }
}
