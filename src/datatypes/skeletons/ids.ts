// Where new ids come from. All versions of an instance share one counter, so that branches can later be merged.
import { asBuffer } from "../../formats/bytes.js";
import type { Transaction } from "../../versions/log/draft.js";
import type { View } from "../../versions/log/view.js";
import { COUNTER_KEY, entryKey } from "./rows.js";

/** Higher ids do not raise the counter, so it never runs out, and a new id is exact in any reader of JSON. */
const HIGHEST_FOLLOWED = 2n ** 52n;

/** New ids follow this one. */
export async function readLastId(view: View): Promise<bigint> {
  return (await view.get(COUNTER_KEY))?.readBigUInt64LE() ?? 0n;
}

function putLastId(tx: Transaction, id: bigint): void {
  tx.putShared(COUNTER_KEY, asBuffer(BigUint64Array.of(id)));
}

/** Records ids that users have chosen. */
export async function noteIds(tx: Transaction, ids: readonly bigint[]): Promise<void> {
  const last = await readLastId(tx);
  const highest = ids.reduce((most, id) => (id > most && id <= HIGHEST_FOLLOWED ? id : most), last);
  if (highest > last) putLastId(tx, highest);
}

/** One that no version has had, and that is not among those `chosen` for this commit. */
export async function takeId(tx: Transaction, chosen: ReadonlySet<bigint>): Promise<bigint> {
  let id = (await readLastId(tx)) + 1n;
  while (chosen.has(id) || (await tx.everWritten([entryKey(id)]))[0]) id++;
  putLastId(tx, id);
  return id;
}
