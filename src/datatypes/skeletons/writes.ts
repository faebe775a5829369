import { InvalidInputError, quote } from "../../errors.js";
import { refuseAbove } from "../../limits.js";
import { keyToBytes } from "../../storage/ordered-store.js";
import type { Transaction } from "../../versions/log/draft.js";
import { View } from "../../versions/log/view.js";
import { withPacks } from "../../versions/pack-sweep.js";
import { putPayload, type PayloadRow } from "../../versions/payloads.js";
import type { SwcSummary } from "../../voxels/jobs/skeletons.js";
import type { Workers } from "../../voxels/workers.js";
import { leaderIn, stateOf } from "../syncs.js";
import { statesOfBodies } from "./bodies.js";
import { noteIds, takeId } from "./ids.js";
import { noSuchSkeleton } from "./reads.js";
import { encodeEntry, entryKey, fileKey, nameKey, readEntries, type Stamp } from "./rows.js";
import type { Skeletons } from "./settings.js";

export const ACTIONS = { post: "post-skeleton", delete: "delete-skeleton" } as const;

const NAME_BYTES = 1000;

/** A file that has been checked, and that a commit has yet to name. */
export interface Arrival {
  /** Without one, it gets a new one. */
  readonly id?: bigint;
  /** Without one, it keeps the name of the skeleton that it replaces, or is named by its id. */
  readonly name?: string;
  readonly summary: SwcSummary;
  readonly row: PayloadRow;
  /** What an import dictates. */
  readonly stamp?: Stamp;
}

export function checkName(name = ""): void {
  refuseAbove(NAME_BYTES, Buffer.byteLength(name), "bytes in the name of a skeleton");
}

/** Gives their ids, and logs a record for each. */
export async function putSkeletons(at: Skeletons, tx: Transaction, arrivals: readonly Arrival[]): Promise<bigint[]> {
  const labelmap = leaderIn(stateOf(tx), at.instanceIn(stateOf(tx)));
  const chosen = new Set(arrivals.flatMap(({ id }) => id ?? []));
  await noteIds(tx, [...chosen]);
  const ids: bigint[] = [];
  for (const { id, name } of arrivals) {
    if (id === undefined && labelmap)
      throw new InvalidInputError(
        `${name ? quote(name) : "a skeleton"} needs the id of its body, because ${quote(at.instance.name)} is synced to ${quote(labelmap.name)}`,
      );
    ids.push(id ?? (await takeId(tx, chosen)));
  }
  const replaced = await readEntries(tx, ids);
  const bodyStates = labelmap ? await statesOfBodies(View.of(tx.draft, labelmap.id, tx.ancestry), ids) : [];
  arrivals.forEach(({ summary, row, stamp, name: given }, index) => {
    const id = ids[index];
    const name = given ?? replaced[index]?.name ?? String(id);
    const mutationId = tx.log(ACTIONS.post, { ID: id, Name: name, Nodes: summary.nodes, Bytes: summary.bytes });
    tx.put(entryKey(id), encodeEntry({ name, ...summary, ...(stamp ?? { mutationId, bodyState: bodyStates[index] }) }));
    putPayload(tx, fileKey(id), row);
    if (name !== String(id)) tx.put(nameKey(name), keyToBytes(entryKey(id)));
  });
  return ids;
}

/** Stores or replaces one SWC file, and gives its id. */
export async function storeSkeleton(
  at: Skeletons,
  workers: Workers,
  bytes: Uint8Array,
  wanted: Pick<Arrival, "id" | "name" | "stamp"> = {},
): Promise<bigint> {
  checkName(wanted.name);
  at.checkWritable();
  const [summary] = await workers.run("summarizeSwc", { files: [{ bytes, place: "the SWC file" }] });
  return withPacks(at.repo, async (packs) => {
    const [row] = await packs.store([bytes]);
    return (await at.commit((tx) => putSkeletons(at, tx, [{ ...wanted, summary, row }])))[0];
  });
}

export function deleteSkeleton(at: Skeletons, id: bigint): Promise<void> {
  return at.commit(async (tx) => {
    if (!(await tx.get(entryKey(id)))) throw noSuchSkeleton(id);
    for (const key of [entryKey(id), fileKey(id)]) tx.put(key, undefined);
    tx.log(ACTIONS.delete, { ID: id });
  });
}
