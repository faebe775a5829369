import type { Key } from "../../storage/ordered-store.js";
import { View, type WritableView } from "./view.js";

/** Takes a transaction's place outside the queue, and notes what would be written. It does not see its own writes. */
export class Rehearsal extends View implements WritableView {
  readonly writes = new Map<Key, Uint8Array | undefined>();
  private idWasUsed = false;

  constructor({ rows, repoId, instanceId, ancestry, mutationId }: View) {
    super(rows, repoId, instanceId, ancestry, mutationId);
  }

  /** A guess, which is right if no other commit comes first. */
  get nextMutationId(): number {
    this.idWasUsed = true;
    return this.mutationId + 1;
  }

  put(key: Key, value: Uint8Array | undefined): void {
    this.writes.set(key, value);
  }

  /** Whether the writes rest on no wrong guess. It is for the caller to check what was read. */
  fits(tx: WritableView): boolean {
    return !this.idWasUsed || tx.nextMutationId === this.mutationId + 1;
  }
}
