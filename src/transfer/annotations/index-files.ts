// Where the values of one share of an index go: into a shard, or each into a file of its own.
import { forEachAhead } from "../../concurrency.js";
import type { Folder } from "../../files/folders/folder.js";
import { ShardWriter, type PackedValues, type StoredValue } from "../../files/precomputed/shards.js";
import { gzip, gzipStream } from "../../formats/gzip.js";
import { shardFileOf } from "../../formats/precomputed/sharding.js";
import type { IndexPlan } from "./index-plan.js";
import { mortonGridOf } from "./levels.js";

const FILES_AT_ONCE = 32;
const INDEX_FOLDER = /^(by_id|by_rel(_\w+|\d+)|spatial\d+)$/;
const INDEX_FILE = /^(\d+(_\d+_\d+)?|[\da-f]+\.shard)$/;

/** Values come in the order of their ids, and without any encoding. */
export type IndexFiles = Pick<ShardWriter, "addPacked" | "addLong" | "finish" | "discard">;

function* valuesIn({ ids, lengths, bytes }: PackedValues): Generator<Omit<StoredValue, "file">> {
  for (let at = 0, end = 0; at < ids.length; at++)
    yield { id: ids[at], bytes: bytes.subarray(end, (end += lengths[at])) };
}

export async function shardFiles(folder: Folder, { key, sharding }: IndexPlan, shard: number): Promise<IndexFiles> {
  const writer = await ShardWriter.begin(folder, `${key}/${shardFileOf(sharding, shard)}`, sharding);
  if (sharding.data_encoding === "raw") return writer;
  return {
    addPacked: (values) => writer.add(Array.from(valuesIn(values), ({ id, bytes }) => ({ id, bytes: gzip(bytes) }))),
    addLong: (id, parts) => writer.addLong(id, gzipStream(parts)),
    finish: () => writer.finish(),
    discard: () => writer.discard(),
  };
}

export function plainFiles(folder: Folder, { key, shape }: IndexPlan): IndexFiles {
  const grid = shape && mortonGridOf(shape);
  const fileOf = (id: bigint): string => `${key}/${grid?.chunkOf(id)?.join("_") ?? id}`;
  const writing = new Set<Promise<void>>();
  return {
    addPacked: (values) =>
      forEachAhead(valuesIn(values), FILES_AT_ONCE, async ({ id, bytes }) => {
        const written = folder.write(fileOf(id), bytes);
        writing.add(written);
        await written.finally(() => writing.delete(written));
      }),
    async addLong(id, parts) {
      const draft = await folder.begin(fileOf(id));
      try {
        for await (const part of parts) await draft.append(part);
        await draft.finish();
      } finally {
        await draft.discard();
      }
    },
    finish: () => Promise.resolve(),
    discard: async () => void (await Promise.allSettled(writing)),
  };
}

/** Removes what a run that did not finish has written, and nothing else. */
export async function clearIndices(folder: Folder): Promise<void> {
  const keys: string[] = [];
  for await (const { name, isFolder } of folder.list("")) if (isFolder && INDEX_FOLDER.test(name)) keys.push(name);
  for (const key of keys) {
    await folder.removeDrafts(key);
    await forEachAhead(folder.list(key), FILES_AT_ONCE, async ({ name, isFolder }) => {
      if (!isFolder && INDEX_FILE.test(name)) await folder.remove(`${key}/${name}`);
    });
    // A folder that had only drafts goes with the removal of any name in it.
    await folder.remove(`${key}/0`);
  }
}
