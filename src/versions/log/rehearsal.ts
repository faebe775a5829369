import type { Key } from "../../storage/ordered-store.js";
import type { Draft } from "./draft.js";
import { RememberedRows } from "./rows.js";
import { logOf, View, type WritableView } from "./view.js";

/** Reads outside the queue what a commit will need, so that inside it only has to read what has been written since. */
export class ReadAhead extends View {
  declare readonly rows: RememberedRows;

  constructor({ rows, repoId, instanceId, ancestry, mutationId }: View) {
    super(new RememberedRows(rows), repoId, instanceId, ancestry, mutationId);
  }

  async handTo(draft: Draft<unknown>): Promise<void> {
    const written = new Set<Key>();
    for await (const { keys } of logOf(draft.before).manifestsAfter(this.mutationId))
      for (const key of keys) written.add(key);
    for (const [key, value] of this.rows.remembered) if (!written.has(key)) draft.beneath.assume(key, value);
  }
}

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
