import type { Point } from "../../../formats/geometry.js";
import { encodeStoredBlock, type StoredBlock } from "../../../formats/stored/stored-block.js";
import type { Key } from "../../../storage/ordered-store.js";
import type { Transaction } from "../../../versions/log/draft.js";
import { putPayload, type PackWriter, type PayloadRow } from "../../../versions/payloads.js";
import { blockKey } from "../keys.js";

const PACK_BYTES = 64 * 2 ** 20;

/** Blocks on their way into one commit. They go to packs as they come, so that only their pointers stay in memory. */
export class BlockWriter {
  private readonly rows = new Map<Key, PayloadRow | undefined>();
  private waiting = new Map<Key, Uint8Array[]>();
  private waitingBytes = 0;

  constructor(private readonly packs: PackWriter) {}

  async add(scale: number, coord: Point, block: StoredBlock): Promise<void> {
    this.waiting.set(blockKey(scale, coord), encodeStoredBlock(block));
    if ((this.waitingBytes += block.gzip.length + block.labels.byteLength) >= PACK_BYTES) await this.flush();
  }

  remove(scale: number, coord: Point): void {
    this.rows.set(blockKey(scale, coord), undefined);
  }

  /** Puts what has been added on disk. It must come before `putInto`. */
  async flush(): Promise<void> {
    const { waiting } = this;
    this.waiting = new Map();
    this.waitingBytes = 0;
    const rows = await this.packs.store([...waiting.values()]);
    [...waiting.keys()].forEach((key, index) => this.rows.set(key, rows[index]));
  }

  putInto(tx: Transaction): void {
    for (const [key, row] of this.rows)
      if (row) putPayload(tx, key, row);
      else tx.put(key, undefined);
  }
}
