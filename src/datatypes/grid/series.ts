import { KnownError } from "../../errors.js";

/** Up to `blocksInCommit` blocks are one commit, and more are a series. An error says how many were stored. */
export async function commitInSeries<Block>(
  batches: AsyncIterable<readonly Block[]>,
  blocksInCommit: number,
  commit: (blocks: Block[]) => Promise<void>,
  /** Sees each block, with its position in its commit, and may refuse it. */
  admit?: (block: Block, position: number) => void,
): Promise<void> {
  let stored = 0;
  const pending: Block[] = [];
  try {
    for await (const batch of batches)
      for (const block of batch) {
        // A full commit waits for one more block, because a fault at the end of its request must still stop it.
        if (pending.length === blocksInCommit) {
          await commit(pending.splice(0));
          stored += blocksInCommit;
        }
        admit?.(block, pending.length);
        pending.push(block);
      }
    if (pending.length > 0) await commit(pending);
  } catch (error) {
    if (stored > 0 && error instanceof KnownError)
      error.message += `; the first ${stored} blocks were stored, and it is safe to send them all again`;
    throw error;
  }
}
