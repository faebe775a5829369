// The conditional write that adds to a repo's log, and finding out what became of it when its answer is lost.
import { setTimeout as sleep } from "node:timers/promises";
import { messageOf, UnavailableError } from "../../errors.js";
import {
  PreconditionFailedError,
  UnknownOutcomeError,
  type Changes,
  type OrderedStore,
  type Precondition,
  type Turn,
} from "../../storage/ordered-store.js";
import { wasWritten } from "./latest.js";

export interface Append {
  readonly changes: Changes;
  readonly precondition: Precondition;
  readonly writer: string;
  /** The last that it writes. */
  readonly mutationId: number;
}

/** How long the store may stay down before a client is told that nobody knows. */
const INQUIRY = { pauseMs: 200, mostMs: 300_000 };

/** False if another writer came first. `stopping` ends the wait for a store that is down. */
export async function append(
  store: OrderedStore,
  write: Append,
  turn: Turn | undefined,
  stopping?: AbortSignal,
): Promise<boolean> {
  try {
    if (!turn) await store.write(write.changes, write.precondition);
    else await turn.write(write.changes).catch((error: unknown) => repeatOutsideTurn(store, write, error));
    return true;
  } catch (error) {
    if (error instanceof PreconditionFailedError) return false;
    if (error instanceof UnknownOutcomeError) return inquire(store, write, stopping);
    // A disk can fail a write that it has made.
    if (wasWritten(await store.get(write.precondition.key), write.writer, write.mutationId)) return true;
    throw error;
  }
}

/** The store's own write knows which refusals are worth another try. */
function repeatOutsideTurn(store: OrderedStore, { changes, precondition }: Append, error: unknown): Promise<void> {
  if (error instanceof PreconditionFailedError || error instanceof UnknownOutcomeError) throw error;
  return store.write(changes, precondition);
}

/**
 * The write may still be on its way, so that not finding it proves nothing. It is sent again, and the precondition lets at
 * most one copy through. Once that is refused, no copy can come any more, and the row says whether one did.
 */
async function inquire(store: OrderedStore, write: Append, stopping: AbortSignal | undefined): Promise<boolean> {
  const { changes, precondition, writer, mutationId } = write;
  const attempt = async (): Promise<boolean | undefined> => {
    try {
      await store.write(changes, precondition);
      return true;
    } catch (error) {
      if (!(error instanceof PreconditionFailedError)) throw error;
      return wasWritten(await store.get(precondition.key), writer, mutationId);
    }
  };
  const unknown = (reason: string, cause?: unknown): Error =>
    new UnavailableError(`this write may or may not have been stored: ${reason}`, { cause });
  for (let waitedMs = 0; ;) {
    let written: boolean | undefined;
    const began = performance.now();
    try {
      written = await attempt();
    } catch (cause) {
      waitedMs += performance.now() - began + INQUIRY.pauseMs;
      if (stopping?.aborted || waitedMs > INQUIRY.mostMs) throw unknown(messageOf(cause), cause);
      await sleep(INQUIRY.pauseMs);
      continue;
    }
    if (written === undefined) throw unknown("too many servers have written since its answer was lost");
    return written;
  }
}
