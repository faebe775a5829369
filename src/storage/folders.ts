import { mkdir, open } from "node:fs/promises";
import { dirname, resolve } from "node:path";

/** A file's name is on disk only once its folder has been synced. */
export async function syncFolder(path: string): Promise<void> {
  if (process.platform === "win32") return; // which cannot open a folder, and journals names by itself
  const folder = await open(path, "r");
  try {
    await folder.sync();
  } finally {
    await folder.close();
  }
}

/** Makes a folder and any that it needs, durably. */
export async function makeFolder(path: string): Promise<void> {
  const first = await mkdir(path, { recursive: true });
  if (first === undefined) return;
  for (let made = resolve(path); made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
}
