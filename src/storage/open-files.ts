import { open, type FileHandle } from "node:fs/promises";
import { LRUCache } from "lru-cache";

const MOST_FILES = 128;
/** Short, so that a file that an operator has restored or removed is soon noticed. */
const KEPT_MS = 1000;

interface OpenFile {
  readonly handle: Promise<FileHandle>;
  /** The readers, and the cache while it holds the file. */
  holders: number;
}

/** Keeps files that never change open for reading, since opening and closing take longer than a short read. */
export class OpenFiles {
  private readonly kept = new LRUCache<string, OpenFile>({
    max: MOST_FILES,
    ttl: KEPT_MS,
    ttlAutopurge: true,
    dispose: release,
  });

  async use<T>(path: string, read: (file: FileHandle) => Promise<T>): Promise<T> {
    let file = this.kept.get(path);
    if (!file) this.kept.set(path, (file = { handle: open(path, "r"), holders: 1 }));
    file.holders++;
    try {
      return await read(await file.handle);
    } catch (error) {
      this.forget(path);
      throw error;
    } finally {
      release(file);
    }
  }

  forget(path: string): void {
    this.kept.delete(path);
  }

  close(): void {
    this.kept.clear();
  }
}

function release(file: OpenFile): void {
  // A failure to open has been reported to the readers, and a failure to close a file that was only read loses nothing.
  if (--file.holders === 0) file.handle.then((handle) => handle.close()).catch(() => undefined);
}
