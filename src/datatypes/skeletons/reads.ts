import { batchesByWeight, slicesOf } from "../../collections.js";
import { flatten } from "../../concurrency.js";
import { NotFoundError } from "../../errors.js";
import { asBuffer } from "../../formats/bytes.js";
import type { KeyValue } from "../../formats/key-values.js";
import { withPrefix } from "../../storage/ordered-store.js";
import { payloadLength } from "../../versions/payloads.js";
import { decodeEntry, ENTRIES, entryKey, fileKey, idOfKey, readEntries, type Entry } from "./rows.js";
import type { Skeletons } from "./settings.js";

const [FILES_AT_ONCE, BYTES_AT_ONCE] = [256, 8 * 2 ** 20];

export interface Listed extends Entry {
  readonly id: bigint;
}

export function noSuchSkeleton(id: bigint): NotFoundError {
  return new NotFoundError(`skeleton ${id} not found`);
}

/** In order of id, from `start` on. It reads no file. */
export async function* listSkeletons({ view }: Skeletons, start = 0n): AsyncGenerator<Listed[]> {
  for await (const rows of view.scan({ ...withPrefix(ENTRIES), from: entryKey(start) }))
    yield rows.map(({ key, value }) => ({ id: idOfKey(key), ...decodeEntry(value) }));
}

export async function requireEntry({ view }: Skeletons, id: bigint): Promise<Entry> {
  const [entry] = await readEntries(view, [id]);
  if (!entry) throw noSuchSkeleton(id);
  return entry;
}

/** Each file as it was sent, under the name `ID.swc`. */
export async function* readSwcs({ view, repo }: Skeletons, ids: BigUint64Array): AsyncGenerator<KeyValue[]> {
  for (const some of slicesOf(ids, FILES_AT_ONCE)) {
    const found = (await view.getMany(Array.from(some, fileKey))).map((row, index) => {
      if (!row) throw noSuchSkeleton(some[index]);
      return { id: some[index], row };
    });
    for (const batch of batchesByWeight(found, BYTES_AT_ONCE, ({ row }) => payloadLength(row))) {
      const rows = batch.map(({ row }) => row);
      const values = await repo.packs.read(rows, (index) => `skeleton ${batch[index].id}`);
      yield values.map((value, index) => ({ key: `${batch[index].id}.swc`, value }));
    }
  }
}

export async function readSwc(at: Skeletons, id: bigint): Promise<Buffer> {
  return asBuffer((await flatten(readSwcs(at, BigUint64Array.of(id))))[0].value);
}
