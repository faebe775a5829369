// A server that ignores ranges would send a whole file for each piece of it. Such files wait in temporary ones.
import { randomUUID } from "node:crypto";
import { closeSync, openSync, readSync, unlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LRUCache } from "lru-cache";
import { fileFailure } from "../failures.js";
import type { ByteRange } from "./folder.js";

interface Copy {
  readonly descriptor: number;
  readonly size: number;
}

/** One for the thread, so that a folder needs no closing. */
const kept = new LRUCache<string, Copy>({ max: 8, dispose: ({ descriptor }) => closeSync(descriptor) });

/** Those of one folder. */
export class Copies {
  private readonly id = randomUUID();
  private readonly making = new Map<string, Promise<void>>();

  /** Undefined if the file has no copy. */
  read(name: string, { offset, length }: ByteRange): Uint8Array | undefined {
    const copy = kept.get(this.id + name);
    if (!copy) return undefined;
    const bytes = Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, copy.size - offset)));
    return bytes.subarray(0, readSync(copy.descriptor, bytes, 0, bytes.length, offset));
  }

  /** Copies the file, unless another call has done so or is at it, and reads from the copy. */
  async make(name: string, content: AsyncIterable<Uint8Array>, range: ByteRange): Promise<Uint8Array> {
    const key = this.id + name;
    if (!kept.has(key) && !this.making.has(name)) {
      const making = copyOf(content).then((copy) => void kept.set(key, copy));
      this.making.set(
        name,
        making.finally(() => this.making.delete(name)),
      );
    }
    await this.making.get(name);
    return this.read(name, range) as Uint8Array;
  }
}

async function copyOf(content: AsyncIterable<Uint8Array>): Promise<Copy> {
  const path = join(tmpdir(), `labelvault-${randomUUID()}`);
  const descriptor = inTemporaryFolder(() => openSync(path, "wx+", 0o600));
  try {
    // Without a name, it goes however the process ends.
    unlinkSync(path);
    let size = 0;
    for await (const chunk of content) {
      inTemporaryFolder(() => writeFileSync(descriptor, chunk));
      size += chunk.length;
    }
    return { descriptor, size };
  } catch (error) {
    closeSync(descriptor);
    throw error;
  }
}

function inTemporaryFolder<T>(work: () => T): T {
  try {
    return work();
  } catch (cause) {
    throw fileFailure("keep a copy in TMPDIR, which is", tmpdir(), cause);
  }
}
