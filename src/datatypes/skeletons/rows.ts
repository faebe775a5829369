// What is stored of skeletons. See docs/types/skeletons.md.
import type { Key } from "../../storage/ordered-store.js";
import { KeyClass, readUint64, uint64, uint8, utf8 } from "../../versions/keys.js";
import type { View } from "../../versions/log/view.js";
import type { SwcSummary } from "../../voxels/jobs/skeletons.js";

export const ENTRIES = uint8(KeyClass.SkeletonEntry);
export const FILES = uint8(KeyClass.SkeletonFile);
export const COUNTER_KEY = uint8(KeyClass.SkeletonCounter);

/** When a skeleton was stored. */
export interface Stamp {
  readonly mutationId: number;
  /** Its body's `stateOfBody` at that time, if the instance was synced. */
  readonly bodyState?: string;
}

/** All that is known of a skeleton without reading its file. */
export interface Entry extends SwcSummary, Stamp {
  readonly name: string;
}

export const entryKey = (id: bigint): Key => ENTRIES + uint64(id);
export const fileKey = (id: bigint): Key => FILES + uint64(id);
/** For the key of an entry or of a file. */
export const idOfKey = (key: Key): bigint => readUint64(key, 1);
/** Its row holds the key of the entry that last took the name, and may since have lost it. */
export const nameKey = (name: string): Key => uint8(KeyClass.SkeletonName) + utf8(name);

export const encodeEntry = (entry: Entry): Buffer => Buffer.from(JSON.stringify(entry));
export const decodeEntry = (row: Buffer): Entry => JSON.parse(row.toString()) as Entry;

export async function readEntries(view: View, ids: readonly bigint[]): Promise<(Entry | undefined)[]> {
  return (await view.getMany(ids.map(entryKey))).map((row) => row && decodeEntry(row));
}
