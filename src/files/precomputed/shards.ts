// Reading and writing the sharded files of one folder.
import { LRUCache } from "lru-cache";
import { mapAhead } from "../../concurrency.js";
import { InvalidInputError } from "../../errors.js";
import { concatBytes } from "../../formats/bytes.js";
import { wordsOf } from "../../formats/labels/label.js";
import {
  addressOf,
  decodeMinishardIndex,
  decodeShardIndexEntry,
  SHARD_INDEX_ENTRY_BYTES,
  shardIndexBytes,
  ShardIndexer,
  type ShardEntry,
  type Sharding,
} from "../../formats/precomputed/sharding.js";
import { readingFile } from "../failures.js";
import { readRequired, type Draft, type Folder } from "../folders/folder.js";
import { readJoined } from "../joined-reads.js";

export const READS_AT_ONCE = 8;
const CACHED_ENTRIES = 100_000;

/** With the shard's `data_encoding` still on it. */
export interface StoredValue {
  readonly id: bigint;
  readonly file: string;
  readonly bytes: Uint8Array;
}

/** Values that lie one after the other in `bytes`. */
export interface PackedValues {
  readonly ids: BigUint64Array;
  readonly lengths: ArrayLike<number>;
  readonly bytes: Uint8Array;
}

export class ShardReader {
  private readonly minishards = new LRUCache<string, Map<bigint, ShardEntry>>({
    maxSize: CACHED_ENTRIES,
    sizeCalculation: (entries) => 1 + entries.size,
  });

  constructor(
    private readonly folder: Folder,
    private readonly subfolder: string,
    private readonly sharding: Sharding,
  ) {}

  /** Those of the values that exist, in no set order. */
  async *read(ids: Iterable<bigint>): AsyncGenerator<StoredValue> {
    const fetching = mapAhead(await this.locate(ids), READS_AT_ONCE, async ([file, entries]) => {
      const read = (offset: number, length: number): Promise<Uint8Array> =>
        readRequired(this.folder, file, { offset, length });
      const values: StoredValue[] = [];
      for await (const [{ id }, bytes] of readJoined({ read }, entries)) values.push({ id, file, bytes });
      return values;
    });
    for await (const values of fetching) yield* values;
  }

  /** All that a shard lists. Refuses an id that is listed where no reader would look for it. */
  async *entriesOf(shard: string): AsyncGenerator<ShardEntry> {
    const { folder, sharding } = this;
    const file = `${this.subfolder}/${shard}`;
    const index = await readRequired(folder, file, { offset: 0, length: shardIndexBytes(sharding) });
    for (let minishard = 0; minishard < 2 ** sharding.minishard_bits; minishard++)
      for (const entry of await this.readMinishard(file, index.subarray(SHARD_INDEX_ENTRY_BYTES * minishard))) {
        const due = addressOf(sharding, entry.id);
        if (due.file === shard && due.minishard === minishard) yield entry;
        else
          throw new InvalidInputError(
            `${JSON.stringify(folder.addressOf(file))} has ${entry.id} in minishard ${minishard}, ` +
              `and readers look for it in minishard ${due.minishard} of ${due.file}`,
          );
      }
  }

  private async locate(ids: Iterable<bigint>): Promise<Map<string, ShardEntry[]>> {
    const wanted = new Map<string, { file: string; minishard: number; ids: bigint[] }>();
    for (const id of ids) {
      const { file, minishard } = addressOf(this.sharding, id);
      const key = `${file} ${minishard}`;
      const group = wanted.get(key) ?? { file: `${this.subfolder}/${file}`, minishard, ids: [] };
      wanted.set(key, group);
      group.ids.push(id);
    }
    const found = new Map<string, ShardEntry[]>();
    const lookups = mapAhead(wanted, READS_AT_ONCE, async ([key, { file, minishard, ids }]) => {
      const entries = this.minishards.get(key) ?? (await this.loadMinishard(file, minishard));
      // A shard that is absent now may be written later.
      if (entries) this.minishards.set(key, entries);
      return { file, entries: ids.flatMap((id) => entries?.get(id) ?? []) };
    });
    for await (const { file, entries } of lookups) found.set(file, (found.get(file) ?? []).concat(entries));
    return found;
  }

  private async loadMinishard(file: string, minishard: number): Promise<Map<bigint, ShardEntry> | undefined> {
    const range = { offset: SHARD_INDEX_ENTRY_BYTES * minishard, length: SHARD_INDEX_ENTRY_BYTES };
    const place = await this.folder.read(file, range);
    return place && new Map((await this.readMinishard(file, place)).map((entry) => [entry.id, entry]));
  }

  private readMinishard(file: string, place: Uint8Array): Promise<ShardEntry[]> {
    return readingFile(this.folder.addressOf(file), async () => {
      if (place.length < SHARD_INDEX_ENTRY_BYTES) throw new InvalidInputError("it ends within its index");
      const range = decodeShardIndexEntry(this.sharding, place.subarray(0, SHARD_INDEX_ENTRY_BYTES));
      if (range.length === 0) return [];
      const bytes = await this.folder.read(file, range);
      if (bytes?.length !== range.length) throw new InvalidInputError("it is cut short");
      return decodeMinishardIndex(this.sharding, bytes);
    });
  }
}

/** One shard, written once from front to back. */
export class ShardWriter {
  private constructor(
    private readonly draft: Draft,
    private readonly indexer: ShardIndexer,
  ) {}

  static async begin(folder: Folder, file: string, sharding: Sharding): Promise<ShardWriter> {
    return new ShardWriter(await folder.begin(file, shardIndexBytes(sharding)), new ShardIndexer(sharding));
  }

  /** Ids rise from call to call, and the bytes have the shard's `data_encoding`. */
  add(values: readonly Omit<StoredValue, "file">[]): Promise<void> {
    return this.addPacked({
      ids: BigUint64Array.from(values, ({ id }) => id),
      lengths: values.map(({ bytes }) => bytes.length),
      bytes: concatBytes(values.map(({ bytes }) => bytes)),
    });
  }

  /** As `add`, with no object for any value. */
  async addPacked({ ids, lengths, bytes }: PackedValues): Promise<void> {
    const words = wordsOf(ids);
    for (let at = 0; at < ids.length; at++) this.indexer.add(words[2 * at], words[2 * at + 1], lengths[at]);
    await this.draft.append(bytes);
  }

  /** As `add`, for one value that may be larger than memory. */
  async addLong(id: bigint, parts: AsyncIterable<Uint8Array>): Promise<void> {
    let length = 0;
    for await (const part of parts) {
      length += part.length;
      await this.draft.append(part);
    }
    const [low, high] = wordsOf(BigUint64Array.of(id));
    this.indexer.add(low, high, length);
  }

  /** Bytes that a reader finds from the value that follows them. */
  async addUnlisted(parts: readonly Uint8Array[]): Promise<void> {
    const bytes = concatBytes(parts);
    this.indexer.skip(bytes.length);
    await this.draft.append(bytes);
  }

  async finish(): Promise<void> {
    const { head, tail } = this.indexer.finish();
    await this.draft.append(tail);
    await this.draft.finish(head);
  }

  discard(): Promise<void> {
    return this.draft.discard();
  }
}
